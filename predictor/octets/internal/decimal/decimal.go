// Package decimal predicts the bytes of floats that hold short decimal numbers.
//
// A reading such as 21.7 fills all the bytes of a float with what looks like noise.
// But only a few floats near the last reading have one decimal, and listing them
// gives the next byte a few likely values, or just one.
package decimal

import (
	"math"
	"math/bits"

	"github.com/occ/occ/internal/portable"
)

// Reach is how many bytes on each side of a byte may belong to its float.
const Reach = 7

// A Window is the bytes around one, which is at index Reach.
type Window [2*Reach + 1]byte

const (
	// maxPoints is the most floats that are listed for one byte.
	maxPoints = 256
	// A grid is used once it has held trusted values more than it has missed, and
	// a miss weighs as much as missWeight of them.
	trusted, missWeight, maxRecord = 2, 4, 16
	// After this many values in a row that need no last digit, the grid loses it.
	coarserRun = 12
)

// A Field follows one byte of successive messages, and finds the float that it is
// part of. Its zero value knows none.
type Field struct {
	grid
	index  uint8   // of the byte in the float
	record uint8   // how well the grid has held
	coarse uint8   // values in a row that a coarser grid has too
	last   float64 // the latest value
	spread float32 // the running mean of log₂(1 + the points between successive values)
}

// Record returns how well the field has been following a grid, or 0 if not well enough.
func (f *Field) Record() int {
	if f.record < trusted {
		return 0
	}
	return int(f.record)
}

// Learn takes the window around the latest byte. If the field knows no float, it
// looks for one only if search is set.
func (f *Field) Learn(w *Window, search bool) {
	if f.record > 0 {
		f.follow(f.read(w[Reach-f.index:]))
	}
	if f.record == 0 && search {
		f.search(w)
	}
}

func (f *Field) follow(pattern uint64) {
	v, ok := f.value(pattern)
	switch {
	case v == f.last: // a repeat is no evidence
	case v == 0:
	case ok && f.has(v, pattern):
		f.record = min(f.record+1, maxRecord)
		f.tryCoarser(v, pattern)
	default:
		g, spare := f.coarsest(pattern, f.digits)
		if spare == 0 {
			f.record -= min(f.record, missWeight)
			return
		}
		f.grid, f.coarse = g, 0
	}
	size := portable.QuickLog2(float32(math.Abs(f.nearest(v)-f.nearest(f.last)) + 1.01)) // never 0, or spread would turn denormal
	f.spread += (size - f.spread) / float32(min(f.record, 12))
	f.last = v
}

func (f *Field) tryCoarser(v float64, pattern uint64) {
	coarser := f.grid
	coarser.digits--
	if f.digits == 0 || !coarser.has(v, pattern) {
		f.coarse = 0
		return
	}
	if f.coarse++; f.coarse == coarserRun {
		f.grid, f.coarse = coarser, 0
	}
}

// search takes the float around the byte that has the most redundant bits.
func (f *Field) search(w *Window) {
	most := 0
	for _, format := range formats {
		for index := range format.size {
			pattern := format.read(w[Reach-index:])
			if g, spare := format.coarsest(pattern, 0); spare > most {
				v, _ := format.value(pattern)
				*f, most = Field{grid: g, index: index, record: 1, last: v}, spare
			}
		}
	}
}

// A Forecast is a weight for each value of a byte.
type Forecast struct {
	Best    byte // the value with the most weight
	weights [256]uint32
	total   uint32
	doubt   int
}

// Doubt sorts the share of the weight that Best lacks into 8 classes. It is 0 if no other value has any.
func (f *Forecast) Doubt() int { return f.doubt }

// Split returns the logit that the byte is in the upper of two halves, of which the lower starts at low.
func (f *Forecast) Split(low, half int) float32 {
	// Each half gets a little weight, for the floats that are not on the list.
	sums := [2]uint32{f.total>>10 + 1, f.total>>10 + 1}
	for side := range sums {
		for _, w := range f.weights[low+side*half:][:half] {
			sums[side] += w
		}
	}
	return portable.QuickLog2(float32(int32(sums[1])) / float32(int32(sums[0])))
}

// Predict lists the likely floats that start with the bytes so far, which are in
// before with the newest lowest. It reports whether there are any.
func (f *Field) Predict(before uint64, out *Forecast) bool {
	var known, mask uint64
	for i := range f.index {
		known |= before >> (8 * (f.index - 1 - i)) & 0xff << f.shift(i)
		mask |= 0xff << f.shift(i)
	}
	centre, scale := f.nearest(f.last), float64(portable.QuickExp2(f.spread))-0.5
	first, count := f.candidates(centre, scale, known)
	if count == 0 {
		return false
	}
	*out = Forecast{}
	shift := f.shift(f.index)
	for i := range count {
		n := first + float64(i)
		pattern := f.pattern(n)
		if pattern&mask != known {
			continue
		}
		// The weights follow a Cauchy distribution.
		x := (n - centre) / scale
		weight, b := 1+uint32(int32((1<<20)/(1+float64(x*x)))), byte(pattern>>shift)
		out.weights[b] += weight
		out.total += weight
		if out.weights[b] > out.weights[out.Best] {
			out.Best = b
		}
	}
	if out.total == 0 {
		return false
	}
	rest := uint64(out.total - out.weights[out.Best])
	out.doubt = int(min(rest, 1)) + bits.Len64(rest*128/uint64(out.total))*6/7
	return true
}

// candidates returns the run of points that is worth listing.
func (f *Field) candidates(centre, scale float64, known uint64) (first float64, count int) {
	if f.bigEndian && f.index > 0 { // the bytes so far bound the value
		low, lowOK := f.value(known)
		high, highOK := f.value(known | (1<<(f.shift(f.index)+8) - 1))
		from, to := f.nearest(min(low, high)), f.nearest(max(low, high))
		if lowOK && highOK && to-from < maxPoints {
			return from, int(to-from) + 1
		}
	}
	if scale > maxPoints/4 {
		return 0, 0
	}
	reach := min(int(8*scale)+8, maxPoints/2)
	if f.index > 0 { // few points will fit, so look further
		reach = min(2*reach, maxPoints/2)
	}
	return centre - float64(reach), 2*reach + 1
}
