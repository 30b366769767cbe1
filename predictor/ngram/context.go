package ngram

const (
	maxOrder    = 8
	maxContexts = 7
	// wordOrder, in a list of orders, stands for the letters of the current
	// word whatever their case. It has a meaning only over bytes.
	wordOrder = -1
	// gap stands in the history for a guessed symbol. The guess itself may be wrong,
	// so the contexts record only that there was one. No alphabet has this symbol.
	gap = 1 << 24
)

// A history holds hashes of the latest symbols, from which the keys of contexts are made.
type history struct {
	hashes [maxOrder + 1]uint32 // of the last 0, 1, 2... symbols
	word   uint32
}

// extend adds a symbol to a hash. The multipliers here and in key are arbitrary odd
// numbers with well-mixed bits. They decide which contexts collide, so they are format.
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
