package wire

import "github.com/occ/occ/internal/step"

// A flag is an adaptive binary model: it codes a recurring yes or no, and learns its probability.
type flag struct {
	share uint32 // the probability of a yes, in units of 2^-32
	seen  uint32
}

// flagMemory is the number of values after which a flag starts to forget old ones.
const flagMemory = 4096

// newFlag returns a flag that first expects a yes once in n times.
func newFlag(n uint32) flag { return flag{share: (1<<32 - 1) / n} }

func (f *flag) code(ch channel, value bool) bool {
	value = ch.Yes(min(max(f.share>>16, 1), step.Certain-1), value)
	f.seen = min(f.seen+1, flagMemory)
	if value {
		f.share += ^f.share / (f.seen + 1)
	} else {
		f.share -= f.share / (f.seen + 1)
	}
	return value
}
