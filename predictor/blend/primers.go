package blend

import (
	"sync"

	"github.com/occ/occ/internal/primer"
	"github.com/occ/occ/predictor/blend/internal/counts"
)

// primers holds the counts of each language's primer. They are built when a
// stream first needs them, and then shared by all.
var primers [primer.Languages]struct {
	once   sync.Once
	counts *counts.Table
}

// primerSlotBytes is the size of the counts' slots for each byte of a primer:
// room for three new contexts. It is more generous than slotBytes, since primers are small.
const primerSlotBytes = 24

func primerOf(language int) *counts.Table {
	p := &primers[language]
	p.once.Do(func() { p.counts = countPrimer(primer.Text(language)) })
	return p.counts
}

func countPrimer(text string) *counts.Table {
	t := counts.New(primerSlotBytes * len(text))
	countProse(t, text)
	t.MostFrequentFirst()
	return t
}

// countProse counts a text in all the text contexts. It computes the keys one
// byte ahead, so that their cache misses overlap with counting the byte before.
func countProse[T string | []byte](t *counts.Table, text T) {
	var r recent
	var buffers [2][textContexts]uint32
	keys, next := &buffers[0], &buffers[1]
	r.push('\n')
	r.keys(keys)
	for i := range len(text) {
		r.push(text[i])
		r.keys(next)
		t.Prefetch(next[order3:]) // the shorter contexts are mostly in the cache already
		countText(t, keys, textContextsAt[inProse], text[i])
		keys, next = next, keys
	}
}
