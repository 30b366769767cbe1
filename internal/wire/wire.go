// Package wire encodes and decodes headers, frames, packets and codewords. It is
// the only package that knows the versions of the format, which docs/format.md describes.
//
// This package defines the format, so a change here can break stored streams.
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

// The values of the settings that a header leaves out. They are fixed by the
// format, whereas the defaults of the API may change.
const (
	impliedBurst = 32
	impliedCheck = 8
)

var impliedPinned = step.NewClass(func(b byte) bool { return b < ' ' || b > '~' || '0' <= b && b <= '9' })

// The largest settings that a header can hold.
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
	// Memory caps the tables of a [direct.Predictor], and is a power of two. In
	// the header of a stream with any other predictor it is 0.
	Memory int
}

// A Span is the place of a guess in a text.
type Span struct{ Start, End int64 }

// A Mark holds the sender's flags for one byte of text.
type Mark uint8

// The bits of a Mark.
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
