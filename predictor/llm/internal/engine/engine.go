// Package engine defines what runs a quantised transformer. Its reference engine
// defines the arithmetic: every other engine gives the same logits, bit for bit.
package engine

// An Engine runs one network. It is safe for concurrent use on distinct caches.
type Engine interface {
	// NewCache returns an empty cache, which takes memory only as it grows.
	NewCache() Cache

	// Run appends each batch's tokens to its cache. The caches are distinct
	// and come from this engine. An engine may run the batches one by one, or
	// together on one reading of the weights. After an error the caches are spoilt.
	Run(batches ...Batch) error

	// Pace says how the engine is best given its work.
	Pace() Pace

	// Close releases the engine. No call is in progress, and none follows.
	Close() error
}

// A Pace describes an engine's costs. It decides what is computed when, never a logit.
type Pace struct {
	// Rows is the size of a pass beyond which little is gained. It takes about
	// ten times as long as a single step.
	Rows int
	// Passes is the number of calls of Run that together fill the machine.
	Passes int
	// SpareRow says that a single step leaves time for a second row.
	SpareRow bool
}

// A Batch is a run of consecutive tokens.
type Batch struct {
	Cache Cache
	// Tokens take the positions from Cache.Len() on. There is at least one,
	// each is below Vocab, and they fit in the window.
	Tokens []int32
	// Logits receives Vocab values for each of the last len(Logits)/Vocab
	// tokens: none, some or all of them.
	Logits []float32
}

// Cut returns the first n tokens of b, or all if it has fewer, and the rest.
// A row of logits has vocab values.
func (b Batch) Cut(n, vocab int) (first, rest Batch) {
	n = min(n, len(b.Tokens))
	split := max(0, len(b.Logits)-(len(b.Tokens)-n)*vocab)
	return Batch{b.Cache, b.Tokens[:n], b.Logits[:split]}, Batch{b.Cache, b.Tokens[n:], b.Logits[split:]}
}

// A Cache holds the keys and values of one window, in memory that Go collects.
type Cache interface {
	// Len returns the number of positions held.
	Len() int

	// Truncate forgets all but the first n positions, where n <= Len().
	Truncate(n int)

	// Clone returns an independent copy. Several goroutines may clone a cache
	// that is otherwise idle.
	Clone() Cache
}
