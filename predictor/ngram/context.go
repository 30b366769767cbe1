package ngram

const (
	maxOrder    = 16
	maxContexts = 10
	// wordOrder in a list of orders stands for the letters of the current word, whatever their case.
	wordOrder = -1
)

// A history is what contexts are made from: the latest symbols of a text.
type history struct {
	hashes [maxOrder + 1]uint32 // of the last 0, 1, 2... symbols
	word   uint32
}

func (h *history) push(symbol uint32) {
	for order := maxOrder; order > 0; order-- {
		h.hashes[order] = (h.hashes[order-1]+symbol+1)*0x9e3779b1 ^ h.hashes[order-1]>>15
	}
	switch lower := symbol | 0x20; {
	case symbol >= 0x80:
		h.word = (h.word+symbol)*0x9e3779b1 ^ h.word>>15
	case lower >= 'a' && lower <= 'z':
		h.word = (h.word+lower)*0x9e3779b1 ^ h.word>>15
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

// counts are those of one text.
type counts struct {
	table
	maxSlots int
}

// isFull reports whether the counts have reached their cap.
func (c *counts) isFull() bool {
	return len(c.slots) == c.maxSlots && !c.hasRoom(maxContexts) || len(c.lists) >= c.maxSlots
}

// A place is where the contexts of one position are in a table.
type place struct {
	keys  [maxContexts]uint32
	slots [maxContexts]*slot
}

// locate makes room for a position's contexts, and finds them.
func (c *counts) locate(p *place, h *history, orders []int) {
	if !c.hasRoom(maxContexts) && len(c.slots) < c.maxSlots {
		c.grow()
	}
	for i, order := range orders {
		p.keys[i] = h.key(order)
	}
	for i := range orders {
		p.slots[i] = c.find(p.keys[i])
	}
}

// count adds a symbol from the longest context down, and stops after the first
// that knew it. Short contexts thus learn what the long ones fail to predict,
// which is all that they are asked for (Kneser and Ney's idea).
func (c *counts) count(p *place, contexts int, symbol uint32) {
	known := 0
	for i := contexts - 1; i >= 0 && known < tKnown; i-- {
		if c.add(p.slots[i], p.keys[i], symbol) {
			known++
		}
	}
}
