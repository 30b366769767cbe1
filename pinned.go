package occ

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"github.com/occ/occ/tokenizer"
)

// DefaultPinned reports whether b is a digit, a control byte (line breaks and
// tabs among them) or not ASCII. With these pinned, numbers, lines and valid
// UTF-8 survive any α, and text in other scripts than Latin loses only its
// spaces and punctuation.
func DefaultPinned(b byte) bool {
	return b < ' ' || b > '~' || isDigit(b)
}

func isDigit(b byte) bool { return '0' <= b && b <= '9' }

// A byteClass says of each byte whether it is pinned.
type byteClass [256]bool

var defaultPinned = newByteClass(DefaultPinned)

func newByteClass(has func(byte) bool) (class byteClass) {
	for b := range class {
		class[b] = has(byte(b))
	}
	return class
}

// symbols returns 1 for each symbol that holds a byte of the class, else 0.
func (c *byteClass) symbols(t tokenizer.Tokenizer) []uint8 {
	pinned := make([]uint8, t.Size())
	for symbol := range pinned {
		text := t.Bytes(symbol)
		// A marker such as <|endoftext|> is not text, and would make a baffling guess.
		isMarker := bytes.HasPrefix(text, []byte("<|")) && bytes.HasSuffix(text, []byte("|>"))
		pinned[symbol] = bit(isMarker || slices.ContainsFunc(text, func(b byte) bool { return c[b] }))
	}
	return pinned
}

// edges returns the bytes at which membership changes, starting from outside.
func (c *byteClass) edges() []byte {
	var edges []byte
	inside := false
	for b, has := range c {
		if has != inside {
			edges, inside = append(edges, byte(b)), has
		}
	}
	return edges
}

// toggleFrom is the inverse of edges, for one edge.
func (c *byteClass) toggleFrom(edge byte) {
	for b := int(edge); b < len(c); b++ {
		c[b] = !c[b]
	}
}

// wordEnds returns the set that follows a guess when the symbols are bytes:
// all but the letters that may be lost. So the rest of a word goes with its
// first lost letter. A lone lost letter saves nothing, since the letters after
// it cost more by about as much as it would have cost.
func wordEnds(pinned []uint8) []uint8 {
	set := slices.Clone(pinned)
	for b := range utf8.RuneSelf {
		if lower := b | 0x20; lower < 'a' || lower > 'z' {
			set[b] = 1
		}
	}
	return set
}
