package ngram

// The caps on a table's slots, of 16 bytes each. Its lists get as many
// entries, of 8 bytes each.
const (
	streamSlots     = 1 << 21
	dictionarySlots = 1 << 24
)

// counts are those of one text, in every context of a recipe.
type counts struct {
	table
	recipe   *recipe
	maxSlots int

	// Where the contexts of the next symbol are, once located.
	keys  [maxContexts]uint32
	found [maxContexts]*slot
}

// isFull reports whether the counts have reached their cap.
func (c *counts) isFull() bool {
	return len(c.slots) == c.maxSlots && !c.hasRoom(maxContexts) || len(c.lists) >= c.maxSlots
}

// locate finds the contexts of the next symbol, and makes room for them.
// The counts must not be full.
func (c *counts) locate(h *history) {
	if !c.hasRoom(maxContexts) {
		c.grow()
	}
	// Two loops, so that the cache misses of the second overlap.
	for i, order := range c.recipe.orders {
		c.keys[i] = h.key(order)
	}
	for i := range c.recipe.orders {
		c.found[i] = c.find(c.keys[i])
	}
}

// count adds the located symbol from the longest context down, and stops once
// enough of them knew it. Short contexts thus learn what the long ones fail to
// predict, which is all that they are asked for (as in Kneser-Ney smoothing).
func (c *counts) count(symbol uint32) {
	for i, known := len(c.recipe.orders)-1, 0; i >= 0 && known < c.recipe.depth; i-- {
		if c.add(c.found[i], c.keys[i], symbol) {
			known++
		}
	}
}
