package blend

import (
	"github.com/occ/occ/predictor/blend/internal/counts"
	"github.com/occ/occ/predictor/blend/internal/record"
)

// An expert is one prediction of the next byte, as a list of bytes with counts.
// Most are the counts of one context in one table. A hint or a match becomes an
// expert with a single byte, whose count says how reliable it has been.
type expert struct {
	id    int
	total int             // the sum of the counts
	list  []counts.Entry  // never empty; in a stream's counts the latest byte is first
	lone  [1]counts.Entry // the storage of a list with one entry
	count int             // the favourite's count, once that is chosen
}

// firstExcept returns the first byte of the list other than b, or b if there is no other.
func (e *expert) firstExcept(b byte) byte {
	return e.list[min(bit(e.list[0].Symbol == b), len(e.list)-1)].Symbol
}

// The tables in which text contexts are looked up.
const (
	fromPrimer = iota
	fromDictionary
	fromStream
	sources
)

// Each input of the mixing has an id, which selects its weights. These are the
// first ids of each group. The groups of twice the size have their second half
// for what comes from the dictionary.
const (
	idPrimer     = fromPrimer * textContexts     // plus a text context
	idDictionary = fromDictionary * textContexts // the same
	idStream     = fromStream * textContexts     // the same
	idRecord     = sources * textContexts        // plus a record context
	idHint       = idRecord + 2*record.Contexts  // plus a hint's reason
	idMatch      = idHint + 2*record.Reasons
	expertIDs    = idMatch + 1

	// These inputs are not experts, and only decisions use them.
	idForecast = expertIDs                       // plus the number of a forecast
	idBaseline = idForecast + 2*record.Forecasts // an estimate that needs no learned weights
	idNovelty  = idBaseline + 1                  // mixer.novelty
	inputIDs   = idNovelty + 1
)

// This fails to compile unless a field has room for a weight for each input.
const _ = uint(record.MaxInputs - inputIDs)

// A panel holds the experts on the next byte.
type panel struct {
	experts [expertIDs]expert
	size    int
	texts   int            // how many experts, at the start, are text contexts; they go from short to long
	entries []counts.Entry // the storage of lists that are not in a table
	novel   bool           // the byte is in prose, and the primer lacks the last three characters

	// The keys that the experts were looked up with, under which the byte is then counted.
	textKeys   [textContexts]uint32
	recordKeys [record.Contexts]uint32

	// The text keys of the following byte, if prefetchNext has computed them.
	nextKeys    [textContexts]uint32
	hasNextKeys bool
}

func (p *panel) add(id, total int) *expert {
	e := &p.experts[p.size]
	e.id, e.total, e.count = id, total, 0
	p.size++
	return e
}

// addSlot adds the counts of a context. The slot must not be free.
func (p *panel) addSlot(id int, t *counts.Table, s counts.Slot) *expert {
	e := p.add(id, s.Total())
	if s.Variety() == 1 {
		e.lone[0], e.list = s.Lone(), e.lone[:]
	} else {
		e.list = t.List(s)
		counts.PrefetchList(e.list)
	}
	return e
}

// addLone adds an expert that expects a single byte.
func (p *panel) addLone(id int, symbol, count uint8) {
	e := p.add(id, int(count))
	e.lone[0].Symbol, e.lone[0].Count, e.list = symbol, count, e.lone[:]
}

// maxLoneCount caps the count that stands for the run of a hint or the length of a match.
const maxLoneCount = 100

// addHint adds a hint, with one count for itself and one for each success of its run.
func (p *panel) addHint(firstID int, h record.Hint) {
	p.addLone(firstID+h.Reason, h.Symbol, min(uint8(h.Run), maxLoneCount)+1)
}

// addList adds an expert with a list of entries.
func (p *panel) addList(id int, list []counts.Entry) {
	e := p.add(id, 0)
	e.list = list
	for _, entry := range list {
		e.total += int(entry.Count)
	}
}
