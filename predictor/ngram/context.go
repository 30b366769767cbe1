package ngram

const (
	maxOrder    = 8
	maxContexts = 7
	// wordOrder, in a list of orders, stands for the letters of the current
	// word whatever their case. It has a meaning only over bytes.
	wordOrder = -1
	// gap stands in the history for a guess, which says only that something was
	// lost. It is no symbol of any alphabet.
	gap = 1 << 24
)

// A history is what contexts are made from: the latest symbols of a text.
type history struct {
	hashes [maxOrder + 1]uint32 // of the last 0, 1, 2... symbols
	word   uint32
}

func extend(hash, symbol uint32) uint32 { return (hash+symbol+1)*0x9e3779b1 ^ hash>>15 }

func (h *history) push(symbol uint32) {
	for order := maxOrder; order > 0; order-- {
		h.hashes[order] = extend(h.hashes[order-1], symbol)
	}
	switch lower := symbol | 0x20; {
	case symbol >= 0x80: // most likely part of a letter, in any encoding
		h.word = extend(h.word, symbol)
	case lower >= 'a' && lower <= 'z':
		h.word = extend(h.word, lower)
	default:
		h.word = 0
	}
}

// key returns the key of the context of an order. It is never 0.
func (h *history) key(order int) uint32 {
	x := h.word
	if order != wordOrder {
		x = h.hashes[order]
	}
	x = (x ^ x>>16 + uint32(order)*0x632be5ab) * 0x85ebca6b
	return max(x^x>>15, 1)
}
