package blend

import "github.com/occ/occ/predictor/blend/internal/counts"

// The text contexts, from short to long. An order is a number of preceding
// characters. It counts UTF-8 characters and not bytes, so that one set of
// weights suits every script.
const (
	order0 = iota
	order1
	order2
	order3
	word // the current word so far, ignoring case
	order4
	wordPair // that, and the word before it
	textContexts
)

const maxOrder = 4

// A recent holds the end of the text, in the form from which the text contexts
// are made. A character is represented by its UTF-8 bytes, the first one highest.
type recent struct {
	orders         [maxOrder + 1]uint32 // hashes of the last 0, 1, 2... characters
	word, lastWord uint32               // hashes of the current word, which is 0 between words, and of the one before
	partial        uint32               // the bytes so far of an unfinished character
	missing        int                  // how many bytes it still needs
	lead           byte                 // the first byte of the last character of several bytes
	capitals       uint32               // a bit for each of the last two characters, set for a capital
	wide           bool                 // the last character was not ASCII
}

// gap stands in the contexts for a guessed byte. The guess itself may be wrong,
// so the contexts record only that there was one.
const gap = 1 << 31

// The ranges of bytes in UTF-8.
const (
	firstContinuation = 0x80
	endContinuation   = 0xc0
	firstLeadOf2      = 0xc2
	firstLeadOf3      = 0xe0
	firstLeadOf4      = 0xf0
	endLead           = 0xf5
)

func isContinuation(b byte) bool { return b >= firstContinuation && b < endContinuation }

// push adds a byte. The text need not be valid UTF-8.
func (r *recent) push(b byte) {
	switch {
	case b < firstContinuation:
		r.add(uint32(b))
	case b >= firstLeadOf2 && b < endLead && r.missing == 0:
		r.partial, r.lead = uint32(b), b
		r.missing = 1 + bit(b >= firstLeadOf3) + bit(b >= firstLeadOf4)
	case b < endContinuation && r.missing > 1:
		r.partial = r.partial<<8 | uint32(b)
		r.missing--
	default: // the last byte of a character, or a byte of another encoding
		r.add(r.partial<<8 | uint32(b))
	}
}

// bothCapitals is the value of recent.capitals after two capitals.
const bothCapitals = 0b11

// add adds a whole character.
func (r *recent) add(c uint32) {
	lower := toLower(c)
	for order := maxOrder; order > 0; order-- {
		shorter := r.orders[order-1]
		r.orders[order] = ((shorter ^ shorter>>15) + c + 1) * counts.Golden
	}
	r.capitals = r.capitals<<1&bothCapitals | uint32(bit(lower != c))
	r.partial, r.missing = 0, 0
	r.wide = c >= firstContinuation && c != gap
	switch {
	case lower-'a' < 26, c-'0' < 10, c == '\'' && r.word != 0, r.wide && !isWidePunctuation(c):
		r.word = counts.Hash(r.word, lower)
	case r.word != 0:
		r.word, r.lastWord = 0, r.word
	}
}

// isWidePunctuation reports whether a character beyond ASCII ends a word. It
// goes by the first two of three bytes, which choose a block of 64 code points.
func isWidePunctuation(c uint32) bool {
	const (
		general   = 0xe280 // from U+2000: dashes, curly quotes and spaces
		cjk       = 0xe380 // from U+3000: Chinese and Japanese stops and brackets
		fullWidth = 0xefbc // from U+FF00: full-width forms of ASCII's punctuation
	)
	block := c >> 8
	return block == general || block == cjk || block == fullWidth
}

// toLower folds the capitals of ASCII and of the basic Cyrillic alphabet.
func toLower(c uint32) uint32 {
	// Cyrillic has two runs of 16 letters, because its lower case straddles two lead bytes.
	const (
		capitalA, smallA   = 0xd090, 0xd0b0 // U+0410 and U+0430
		capitalEr, smallEr = 0xd0a0, 0xd180 // U+0420 and U+0440
	)
	switch {
	case c-'A' < 26:
		return c + ('a' - 'A')
	case c-capitalA < 16:
		return c + (smallA - capitalA)
	case c-capitalEr < 16:
		return c + (smallEr - capitalEr)
	}
	return c
}

// keys computes the key of each text context for the next byte.
func (r *recent) keys(keys *[textContexts]uint32) {
	wordOrLast := r.word
	if wordOrLast == 0 { // between words, the last character takes the word's place
		wordOrLast = r.orders[1]
	}
	// The contexts that cannot see case get separate counts for text in capitals.
	inCapitals := uint32(bit(r.capitals == bothCapitals))
	*keys = [textContexts]uint32{
		order0:   inCapitals,
		order1:   r.orders[1],
		order2:   r.orders[2],
		order3:   r.orders[3],
		word:     r.word + inCapitals,
		order4:   r.orders[4],
		wordPair: counts.Combine(wordOrLast+inCapitals, r.lastWord),
	}
	for i, h := range keys {
		keys[i] = counts.Key(h, uint32(i+1), r.partial)
	}
}
