package llm

import "math"

const (
	// maxBatch rows of logits take 10 MB, and a larger batch is hardly faster.
	maxBatch = 48
	// tileRows is the number of rows that the kernels are fastest on.
	tileRows = 6
	// runCost is what a run costs before its first row, in rows: the time to read the weights.
	runCost = 2.5
)

// A hint is the symbols that a stream expects, and how well such hints have
// held. It decides only how much is computed at once, never a weight.
type hint struct {
	symbols      []int32
	next         int
	hits, misses float64 // each miss makes the earlier ones count for less
}

// newHint starts at batches of about a dozen.
func newHint() hint { return hint{hits: 8, misses: 0.25} }

// set takes symbols up to the first that could never be observed.
func (h *hint) set(symbols []int, vocab int) {
	h.symbols, h.next = h.symbols[:0], 0
	for _, symbol := range symbols {
		if symbol < 0 || symbol >= vocab {
			break
		}
		h.symbols = append(h.symbols, int32(symbol))
	}
}

// spent reports whether no symbol is expected.
func (h *hint) spent() bool { return h.next == len(h.symbols) }

func (h *hint) observe(symbol int32) {
	if h.spent() {
		return
	}
	if h.symbols[h.next] == symbol {
		h.hits++
	} else {
		const memory = 15.0 / 16
		h.hits, h.misses = h.hits*memory, float64(h.misses*memory)+1
	}
	h.next++
}

// likely returns the coming symbols that are worth running now, at most limit.
// A miss wastes half a batch on average, and each batch costs runCost; the sum
// of the two is least at this size.
func (h *hint) likely(limit int) []int32 {
	rows := int(min(math.Sqrt(2*runCost*(1+h.hits/h.misses))+0.5, maxBatch))
	if rows > tileRows {
		rows = (rows + 1) / tileRows * tileRows
	}
	// No prediction is expected after the last symbol.
	return h.symbols[h.next:][:max(min(rows-1, limit, len(h.symbols)-h.next-1), 0)]
}
