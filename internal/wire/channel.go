package wire

import (
	"github.com/occ/occ/coder"
	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/internal/step"
)

// A channel is either the range encoder or the range decoder. Each method takes
// the value to encode, which the decoder ignores, and returns the value that was
// coded. This lets a single function define the format for both ends.
type channel interface {
	direct.Channel
	number(bits int, value uint32) uint32
	symbol(s *step.Set, p step.Part, value int) int
	// failure returns the first error. Values returned after it are meaningless.
	failure() error
}

// A sender is the channel that encodes.
type sender struct{ coder.RangeEncoder }

func (e *sender) Yes(c step.Chance, value bool) bool {
	if value {
		e.Encode(uint64(step.Certain-c), uint64(c), step.Certain)
	} else {
		e.Encode(0, uint64(step.Certain-c), step.Certain)
	}
	return value
}

func (e *sender) number(bits int, value uint32) uint32 {
	e.Encode(uint64(value), 1, 1<<bits)
	return value
}

func (e *sender) symbol(s *step.Set, p step.Part, value int) int {
	e.Encode(s.MassIn(p, 0, value), s.MassOf(value), s.Mass(p))
	return value
}

func (e *sender) Pick(weights []uint32, total uint64, value int) int {
	var start uint64
	for _, w := range weights[:value] {
		start += uint64(w)
	}
	e.Encode(start, uint64(weights[value]), total)
	return value
}

func (*sender) failure() error { return nil }

// A receiver is the channel that decodes. It does nothing after its first error.
type receiver struct {
	coder.RangeDecoder
	err error
}

func (d *receiver) decode(total uint64, find func(point uint64) (start, size uint64)) {
	if d.err == nil {
		d.err = d.Decode(total, find)
	}
}

func (d *receiver) Yes(c step.Chance, _ bool) (value bool) {
	no := uint64(step.Certain - c)
	d.decode(step.Certain, func(point uint64) (uint64, uint64) {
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

func (d *receiver) symbol(s *step.Set, p step.Part, _ int) (value int) {
	var start uint64
	d.decode(s.Mass(p), func(point uint64) (uint64, uint64) {
		value, start = s.Seek(p, point, value, start)
		return start, s.MassOf(value)
	})
	return value
}

func (d *receiver) Pick(weights []uint32, total uint64, _ int) (value int) {
	var start uint64
	d.decode(total, func(point uint64) (uint64, uint64) {
		at, sum := value, start
		for ; sum+uint64(weights[at]) <= point; at++ {
			sum += uint64(weights[at])
		}
		value, start = at, sum
		return sum, uint64(weights[at])
	})
	return value
}

func (d *receiver) failure() error { return d.err }
