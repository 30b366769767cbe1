package ngram

// The caps on the number of a table's slots, which have 16 bytes each. Its lists
// may have the same number of entries, which have 8 bytes each.
const (
	streamSlots     = 1 << 21
	dictionarySlots = 1 << 24
)

// counts is a table that counts one text in all of a recipe's contexts.
type counts struct {
	table
	recipe   *recipe
	maxSlots int

	// The keys and slots of the next symbol's contexts, which locate sets.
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
	// Compute all the keys first, so that the cache misses of the look-ups overlap.
	for i, order := range c.recipe.orders {
		c.keys[i] = h.key(order)
	}
	for i := range c.recipe.orders {
		c.found[i] = c.find(c.keys[i])
	}
}

// count counts a symbol in the located contexts from the longest down, and stops
// once enough of them already knew it. This is update exclusion, as in PPM and
// Kneser-Ney smoothing: short contexts matter only when long ones fail, so they
// should count only those cases.
func (c *counts) count(symbol uint32) {
	for i, known := len(c.recipe.orders)-1, 0; i >= 0 && known < c.recipe.depth; i-- {
		wasKnown := c.add(c.found[i], c.keys[i], symbol)
		if wasKnown {
			known++
		}
	}
}
