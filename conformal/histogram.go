package conformal

import "math"

// A bin is a float64's exponent and the top bits of its fraction: a log scale
// that needs no logarithm.
const (
	binBits  = 4  // 16 bins an octave
	octaves  = 40 // less than 2^-40 counts as 0
	binShift = 52 - binBits
	firstBin = (1023 - octaves) << binBits
	bins     = octaves<<binBits + 1 // the last is for a probability of 1
)

// A histogram holds any number of probabilities in constant memory.
type histogram struct {
	counts       [bins]uint64
	zeros, total uint64
	// The quantile moves little between calls, so its search resumes here.
	cursor int
	below  uint64 // the sum of counts[:cursor]
}

func (h *histogram) add(p float64) {
	h.total++
	if !(p >= 1.0/(1<<octaves)) {
		h.zeros++
		return
	}
	bin := int(math.Float64bits(min(p, 1))>>binShift) - firstBin
	h.counts[bin]++
	if bin < h.cursor {
		h.below++
	}
}

// quantile returns the highest edge of a bin that has at most the given share
// of the values below it, or 0 if there is none.
func (h *histogram) quantile(share float64) float64 {
	allowed := uint64(share * float64(h.total))
	if h.total == 0 || h.zeros > allowed {
		return 0
	}
	allowed -= h.zeros
	for h.below > allowed {
		h.cursor--
		h.below -= h.counts[h.cursor]
	}
	for h.cursor < bins-1 && h.below+h.counts[h.cursor] <= allowed {
		h.below += h.counts[h.cursor]
		h.cursor++
	}
	return math.Float64frombits(uint64(firstBin+h.cursor) << binShift)
}
