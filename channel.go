package occ

import "github.com/occ/occ/coder"

// A chance is the probability of a yes, above 0 and below certain.
type chance uint32

const certain = 1 << 16

// A channel is one end of the range coder. Each method takes the value to
// send, which a receiver ignores, and returns the value that crossed. So one
// function describes the format for both ends.
type channel interface {
	yes(c chance, value bool) bool
	number(bits int, value uint32) uint32
	symbol(s *set, p part, value int) int
	// failure returns the first error. Values that follow it mean nothing.
	failure() error
}

type sender struct{ coder.RangeEncoder }

func (e *sender) yes(c chance, value bool) bool {
	if value {
		e.Encode(uint64(certain-c), uint64(c), certain)
	} else {
		e.Encode(0, uint64(certain-c), certain)
	}
	return value
}

func (e *sender) number(bits int, value uint32) uint32 {
	e.Encode(uint64(value), 1, 1<<bits)
	return value
}

func (e *sender) symbol(s *set, p part, value int) int {
	e.Encode(s.massIn(p, 0, value), s.massOf(value), s.mass[p])
	return value
}

func (*sender) failure() error { return nil }

type receiver struct {
	coder.RangeDecoder
	err error
}

func (d *receiver) decode(total uint64, find func(point uint64) (start, size uint64)) {
	if d.err == nil {
		d.err = d.Decode(total, find)
	}
}

func (d *receiver) yes(c chance, _ bool) (value bool) {
	no := uint64(certain - c)
	d.decode(certain, func(point uint64) (uint64, uint64) {
		if value = point >= no; value {
			return no, uint64(c)
		}
		return 0, no
	})
	return value
}

func (d *receiver) number(bits int, _ uint32) (value uint32) {
	d.decode(1<<bits, func(point uint64) (uint64, uint64) {
		value = uint32(point)
		return point, 1
	})
	return value
}

func (d *receiver) symbol(s *set, p part, _ int) (value int) {
	var start uint64
	d.decode(s.mass[p], func(point uint64) (uint64, uint64) {
		value, start = s.seek(p, point, value, start)
		return start, s.massOf(value)
	})
	return value
}

func (d *receiver) failure() error { return d.err }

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
	value = ch.yes(chance(min(max(f.share>>16, 1), certain-1)), value)
	f.seen = min(f.seen+1, flagMemory)
	if value {
		f.share += ^f.share / (f.seen + 1)
	} else {
		f.share -= f.share / (f.seen + 1)
	}
	return value
}
