package blend

import (
	"sync"

	"github.com/occ/occ/internal/primer"
	"github.com/occ/occ/predictor/blend/internal/counts"
)

// primers holds the counts of each language, which all streams share once one has needed them.
var primers [primer.Languages]struct {
	once   sync.Once
	counts *counts.Table
}

// primerSlotBytes is the size of the counts' slots for each byte of a primer.
const primerSlotBytes = 24

func primerOf(l int) *counts.Table {
	p := &primers[l]
	p.once.Do(func() {
		text := primer.Text(l)
		p.counts = counts.New(primerSlotBytes * len(text))
		countAll(p.counts, text)
		p.counts.Rank()
	})
	return p.counts
}

// countAll counts a text in the contexts of prose. It loads the slots of each
// byte while it counts the one before.
func countAll[T string | []byte](t *counts.Table, text T) {
	var r recent
	var keys [2][textContexts]uint32
	r.push('\n')
	r.keys(&keys[0])
	for i := range len(text) {
		r.push(text[i])
		r.keys(&keys[(i+1)&1])
		t.Prefetch(keys[(i+1)&1][order3:])
		countText(t, &keys[i&1], textContextsAt[inProse], text[i])
	}
}
