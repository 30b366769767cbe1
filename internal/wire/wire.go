// Package wire lays out headers, frames, packets and codewords, and is the one
// place that knows the versions of the format. docs/format.md describes them.
//
// All of it is format: a change here can break a stored stream.
package wire

import (
	"errors"

	"github.com/occ/occ/internal/step"
)

// The errors that package occ exports and describes.
var (
	ErrFormat   = errors.New("occ: not an occ stream")
	ErrVersion  = errors.New("occ: newer format")
	ErrModel    = errors.New("occ: another model or dictionary")
	ErrDamaged  = errors.New("occ: damaged data")
	ErrTooLarge = errors.New("occ: over the size limit")
)

// What a header means when it leaves a setting out. The API has defaults of its
// own, which may move away from these.
const (
	impliedBurst = 32
	impliedCheck = 8
)

var impliedPinned = step.NewClass(func(b byte) bool { return b < ' ' || b > '~' || '0' <= b && b <= '9' })

// The largest settings that the format can say.
const (
	MaxBurst = 1<<16 - 1
	MaxCheck = 32
)

// Settings are the sender's choices that the reader must know.
type Settings struct {
	Alpha  float64
	Burst  int
	Check  int // in bits
	Pinned step.Class
	// Rewritten is set if the sender may have changed the text before coding it.
	Rewritten bool
	// Memory is the cap, a power of two, of a predictor that codes directly. In
	// a header it is 0 for any other.
	Memory int
}

// A Span is the place of a guess in a text.
type Span struct{ Start, End int64 }

// A Mark is what the sender knows of a byte besides its value.
type Mark uint8

// The marks, which are bits.
const (
	MarkExact Mark = 1 << iota // the byte must not be lost
	MarkCR                     // the byte is an LF whose CR was folded into it
)

// A Token is a symbol to send, with a mark for each of its bytes.
type Token struct {
	Symbol int
	Marks  []Mark
}

// IsExact reports whether the token must not be lost.
func (t Token) IsExact() bool {
	for _, m := range t.Marks {
		if m&MarkExact != 0 {
			return true
		}
	}
	return false
}

func lowBits(x uint32, n int) uint32 { return x & (1<<n - 1) }
