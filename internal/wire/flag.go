package wire

import "github.com/occ/occ/internal/step"

// A flag is a recurring yes or no whose chance is learned.
type flag struct {
	share uint32 // of yes, in units of 2^-32
	seen  uint32
}

// flagMemory is how many values a flag averages over, at most.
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
