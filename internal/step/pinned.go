package step

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"github.com/occ/occ/tokenizer"
)

// A Class says of each byte whether it is pinned.
type Class [256]bool

// NewClass returns the class of the bytes for which has is true.
func NewClass(has func(byte) bool) (class Class) {
	for b := range class {
		class[b] = has(byte(b))
	}
	return class
}

// Symbols returns 1 for each symbol that holds a byte of the class, else 0.
func (c *Class) Symbols(t tokenizer.Tokenizer) []uint8 {
	pinned := make([]uint8, t.Size())
	for symbol := range pinned {
		text := t.Bytes(symbol)
		// A marker such as <|endoftext|> is not text, and would make a baffling guess.
		isMarker := bytes.HasPrefix(text, []byte("<|")) && bytes.HasSuffix(text, []byte("|>"))
		pinned[symbol] = Bit(isMarker || slices.ContainsFunc(text, func(b byte) bool { return c[b] }))
	}
	return pinned
}

// Edges returns the bytes at which membership changes, starting from outside.
func (c *Class) Edges() []byte {
	var edges []byte
	inside := false
	for b, has := range c {
		if has != inside {
			edges, inside = append(edges, byte(b)), has
		}
	}
	return edges
}

// ToggleFrom flips the membership of edge and all bytes above it. Doing that
// for each of the edges of a class turns an empty class into that one.
func (c *Class) ToggleFrom(edge byte) {
	for b := int(edge); b < len(c); b++ {
		c[b] = !c[b]
	}
}

// wordEnds returns the set that follows a guess when the symbols are bytes. It
// holds everything but the unpinned letters, so the rest of the word is guessed
// too. Losing a single letter saves nothing, because it spoils the context and
// makes the next letters cost about as much more as it would have cost itself.
func wordEnds(pinned []uint8) []uint8 {
	set := slices.Clone(pinned)
	for b := range utf8.RuneSelf {
		if lower := b | 0x20; lower < 'a' || lower > 'z' {
			set[b] = 1
		}
	}
	return set
}
