package wire

import (
	"github.com/occ/occ/coder"
	"github.com/occ/occ/internal/step"
)

// A tape is a channel that records a sender's choices, so that they can be fed
// to the range coder later, and more than once. Most choices are a yes or no,
// which takes one word. Any other is the word tapeInterval and six more.
type tape []uint32

const tapeInterval = 0 // no chance is 0

// An intervalCoder takes the choices on a tape.
type intervalCoder interface {
	Encode(start, size, total uint64)
}

func (t *tape) interval(start, size, total uint64) {
	*t = append(*t, tapeInterval, uint32(start), uint32(start>>32), uint32(size), uint32(size>>32), uint32(total), uint32(total>>32))
}

func (t *tape) Yes(c step.Chance, value bool) bool {
	*t = append(*t, c<<1|uint32(step.Bit(value)))
	return value
}

func (t *tape) number(bits int, value uint32) uint32 {
	t.interval(uint64(value), 1, 1<<bits)
	return value
}

func (t *tape) symbol(s *step.Set, p step.Part, value int) int {
	t.interval(s.MassIn(p, 0, value), s.MassOf(value), s.Mass(p))
	return value
}

func (t *tape) Pick(weights []uint32, total uint64, value int) int {
	var start uint64
	for _, w := range weights[:value] {
		start += uint64(w)
	}
	t.interval(start, uint64(weights[value]), total)
	return value
}

func (*tape) failure() error { return nil }

func (t tape) play(dst intervalCoder) {
	wide := func(i int) uint64 { return uint64(t[i]) | uint64(t[i+1])<<32 }
	for i := 0; i < len(t); i++ {
		switch chance := uint64(t[i] >> 1); {
		case t[i] == tapeInterval:
			dst.Encode(wide(i+1), wide(i+3), wide(i+5))
			i += 6
		case t[i]&1 == 1:
			dst.Encode(step.Certain-chance, chance, step.Certain)
		default:
			dst.Encode(0, step.Certain-chance, step.Certain)
		}
	}
}

// A gauge follows the width of a range coder's interval, and counts the bytes
// that the coder would have put out. The end of a run adds at most one more.
// Unlike the coder, it can be copied.
type gauge struct {
	narrowed uint64 // the width, inverted so that the zero value is the whole range
	bytes    int
}

func (g *gauge) Encode(_, size, total uint64) {
	width := ^g.narrowed / total * size
	for ; width < coder.MaxTotal; width <<= 8 {
		g.bytes++
	}
	g.narrowed = ^width
}
