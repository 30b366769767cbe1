package blend

import (
	"github.com/occ/occ/predictor/blend/internal/counts"
)

// The contexts of text, from short to long. An order counts whole characters
// of UTF-8, so that one set of weights suits every script.
const (
	order0 = iota
	order1
	order2
	order3
	word // the letters of the current word, whatever their case
	order4
	wordPair // that and the word before it
	textContexts
)

// A recent is what the contexts of text are made from.
type recent struct {
	orders     [5]uint32 // hashes of the last 0, 1, 2... characters
	word, last uint32    // hashes of the current word and of the one before
	partial    uint32    // the bytes so far of a character
	missing    int       // and how many it still needs
	lead       byte      // the first byte of the last character that was not ASCII
	// capitals has a bit for each of the last two characters. Shouting has contexts of its own.
	capitals uint32
	wide     bool // the last character was not ASCII
}

// gap stands for a guess, which says only that something was lost.
const gap = 1 << 31

func (r *recent) push(b byte) {
	switch {
	case b < 0x80:
		r.add(uint32(b))
	case b >= 0xc2 && b < 0xf5 && r.missing == 0:
		r.partial, r.lead, r.missing = uint32(b), b, 1+bit(b >= 0xe0)+bit(b >= 0xf0)
	case b < 0xc0 && r.missing > 1:
		r.partial, r.missing = r.partial<<8|uint32(b), r.missing-1
	default: // the last byte of a character, or one of another encoding
		r.add(r.partial<<8 | uint32(b))
	}
}

// add takes a whole character, as its bytes.
func (r *recent) add(c uint32) {
	lower := toLower(c)
	for order := len(r.orders) - 1; order > 0; order-- {
		r.orders[order] = (r.orders[order-1]>>15 ^ r.orders[order-1] + c + 1) * 0x9e3779b1
	}
	r.capitals = r.capitals<<1&3 | uint32(bit(lower != c))
	r.partial, r.missing, r.wide = 0, 0, c >= 0x80 && c != gap
	switch {
	case lower-'a' < 26, c-'0' < 10, c == '\'' && r.word != 0, r.wide && c>>8 != 0xe280 && c>>8 != 0xe380 && c>>8 != 0xefbc: // not punctuation
		r.word = counts.Hash(r.word, lower)
	case r.word != 0:
		r.word, r.last = 0, r.word
	}
}

// toLower folds the capitals of ASCII and Cyrillic.
func toLower(c uint32) uint32 {
	switch {
	case c-'A' < 26, c-0xd090 < 0x10:
		return c + 0x20
	case c-0xd0a0 < 0x10:
		return c + 0xe0
	}
	return c
}

func (r *recent) keys(keys *[textContexts]uint32) {
	inWord := r.word
	if inWord == 0 {
		inWord = r.orders[1]
	}
	shouts := uint32(bit(r.capitals&3 == 3))
	*keys = [textContexts]uint32{
		order0: shouts, order1: r.orders[1], order2: r.orders[2], order3: r.orders[3], order4: r.orders[4],
		word: r.word + shouts, wordPair: shouts + inWord + r.last*0x2c1b3c6d,
	}
	for i, h := range keys {
		h = (h ^ h>>16 + r.partial*0x7feb352d + uint32(i+1)*0x632be5ab) * 0x85ebca6b
		keys[i] = h ^ h>>15
	}
}

func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}
