package blend

import (
	"github.com/occ/occ/predictor/blend/internal/counts"
	"github.com/occ/occ/predictor/blend/internal/record"
)

// The contexts that are consulted and counted at each place, in rising order.
// Each costs a cache miss, so a place has only those that help there.
var (
	textContextsAt = [places][]int{
		inProse:  {order0, order1, order2, order3, word, order4, wordPair},
		inRecord: {order1, order2, word, order4, wordPair},
		inNumber: {order2, word, order4},
		inNoise:  {word, order4},
	}
	recordContextsAt = [places][]int{
		inRecord: {record.Field, record.Source, record.Skeleton, record.Step},
		inNumber: {
			record.Shape, record.ShapeAndByte, record.Field, record.Source, record.Skeleton,
			record.Successor, record.Step, record.Carry,
		},
		inNoise: {record.Shape, record.ShapeAndByte},
	}
)

const (
	// ownEnough is the total count in the stream from which a context ignores the primer.
	ownEnough = 40
	// settledCount is the total count of order 4 in the stream above which one more short context is skipped.
	settledCount = 2
	// matchBytesPerCount is how many bytes of a match are worth one count.
	matchBytesPerCount = 4
)

// usesPrimer reports whether the primer is consulted at the current place. It knows nothing of numbers.
func (m *mixer) usesPrimer() bool { return m.place < inNumber }

// prefetchNext computes the text keys of the next byte, and starts to load their
// slots into the cache. Orders 0 and 1 have so few slots that they stay there.
func (m *mixer) prefetchNext() {
	p := &m.panel
	m.recent.keys(&p.nextKeys)
	p.hasNextKeys = true
	keys := p.nextKeys[order2:]
	if m.primer != nil && m.usesPrimer() {
		m.primer.Prefetch(keys)
	}
	if m.model.dictionary != nil {
		m.model.dictionary.Prefetch(keys)
	}
	m.own.Prefetch(keys)
}

// gatherExperts fills the panel: first the text contexts, then the match, and in
// a record its contexts and hints. Sums are taken in that order, so it is format.
func (m *mixer) gatherExperts() {
	p := &m.panel
	p.size, p.entries = 0, p.entries[:0]
	if m.place != inProse {
		// Prefetch now, so that the cache misses overlap with the text contexts.
		contexts := recordContextsAt[m.place]
		m.parser.Keys(&p.recordKeys)
		m.own.Prefetch(p.recordKeys[contexts[0] : contexts[len(contexts)-1]+1])
	}
	if !p.hasNextKeys {
		m.prefetchNext()
	}
	p.textKeys, p.hasNextKeys = p.nextKeys, false

	m.gatherTextContexts()
	if next, length := m.parser.History.Match(); length > 0 && !m.pricing {
		p.addLone(idMatch, m.lines.fold(next), uint8(min(length/matchBytesPerCount, maxLoneCount)))
	}
	if m.place != inProse {
		m.gatherRecordContexts()
		m.gatherHints()
	}
}

func (m *mixer) gatherTextContexts() {
	p := &m.panel
	tables := [sources]*counts.Table{fromDictionary: m.model.dictionary, fromStream: &m.own}
	if m.usesPrimer() {
		if m.primer == nil {
			m.primer = primerOf(m.language)
		}
		tables[fromPrimer] = m.primer
	}
	var slots [textContexts][sources]counts.Slot
	contexts := textContextsAt[m.place]
	longest := 0 // the longest context that any table knows
	for source, t := range tables {
		if t == nil {
			continue
		}
		for _, i := range contexts {
			s := t.Find(p.textKeys[i])
			slots[i][source] = s
			longest = max(longest, i*bit(s.Variety() > 0))
		}
	}
	if m.place == inProse {
		// Orders 0 and 1 have long lists, which are slow to mix and add little to a
		// long context. Skip one if a long context is known, and both if the stream
		// itself has seen order 4 several times.
		contexts = contexts[bit(longest >= order4)+bit(slots[order4][fromStream].Total() > settledCount):]
	}
	for _, i := range contexts {
		for source, s := range &slots[i] {
			if s.Variety() > 0 && (source != fromPrimer || slots[i][fromStream].Total() < ownEnough) {
				p.addSlot(source*textContexts+i, tables[source], s)
			}
		}
	}
	p.texts = p.size
	p.novel = m.place == inProse && slots[order3][fromPrimer].Variety() == 0
}

func (m *mixer) gatherRecordContexts() {
	p := &m.panel
	for half, t := range [2]*counts.Table{&m.own, m.model.dictionary} {
		if t == nil {
			continue
		}
		for _, i := range recordContextsAt[m.place] {
			s := t.Find(p.recordKeys[i])
			if s.Variety() == 0 {
				continue
			}
			e := p.addSlot(idRecord+half*record.Contexts+i, t, s)
			if i >= record.Relative { // the list is in the table, so convert a copy
				first := len(p.entries)
				p.entries = append(p.entries, e.list...)
				e.list = p.entries[first:]
				m.digits.makeAbsolute(e.list, m.hints[0].Symbol)
			}
		}
	}
}

func (m *mixer) gatherHints() {
	p, firstID := &m.panel, idHint+bit(m.parser.Borrowed())*record.Reasons
	if m.digits.base == 10 {
		if h, ok := m.parser.Echo(); ok {
			p.addHint(firstID, h)
		}
	}
	if m.place == inNoise { // the number already differs from those of its fields
		return
	}
	for _, h := range m.hints {
		if h.Reason != record.ReasonTime {
			p.addHint(firstID, h)
			continue
		}
		// A clock offers all of its candidates, not only the most frequent.
		first := len(p.entries)
		p.entries = m.parser.Times(p.entries)
		p.addList(firstID+h.Reason, p.entries[first:])
	}
}
