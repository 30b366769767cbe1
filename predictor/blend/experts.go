package blend

import (
	"slices"

	"github.com/occ/occ/predictor/blend/internal/counts"
	"github.com/occ/occ/predictor/blend/internal/record"
)

// An expert is an opinion on the next byte, as counts of bytes.
type expert struct {
	id    int
	total int
	list  []counts.Entry
	lone  [1]counts.Entry // the list of an expert that has none in a table
	count int             // of the favourite, once that is chosen
}

// The sources of counts.
const (
	fromPrimer = iota
	fromDictionary
	fromStream
	sources
)

// The ids of the inputs. The contexts of records have a second set for the
// dictionary's counts, and hints and forecasts for fields that are borrowed from it.
const (
	idPrimer     = fromPrimer * textContexts
	idDictionary = fromDictionary * textContexts
	idStream     = fromStream * textContexts
	idRecord     = sources * textContexts
	idHint       = idRecord + 2*record.Contexts
	idMatch      = idHint + 2*record.Reasons
	expertIDs    = idMatch + 1
	idForecast   = expertIDs
	idChain      = idForecast + 2*record.Forecasts
	idStrange    = idChain + 1
	inputIDs     = idStrange + 1
)

// A field has a weight of its own for each input.
const _ = uint(record.MaxInputs - inputIDs)

// A panel is the experts on the next byte.
type panel struct {
	experts  [expertIDs]expert
	size     int
	texts    int            // how many of them, at the start, are contexts of text
	entries  []counts.Entry // the lists that stand in no table
	textKeys [textContexts]uint32
	keys     [record.Contexts]uint32
	unknown  bool // the primer lacks the last three characters
	keyed    bool // nextKeys are those of the next byte
	nextKeys [textContexts]uint32
}

func (p *panel) add(id, total int) *expert {
	e := &p.experts[p.size]
	e.id, e.total, e.count = id, total, 0
	p.size++
	return e
}

func (p *panel) addSlot(id int, t *counts.Table, s counts.Slot) {
	if e := p.add(id, s.Total()); s.Variety() == 1 {
		e.lone[0], e.list = s.Lone(), e.lone[:]
	} else {
		e.list = t.List(s)
		counts.PrefetchList(e.list)
	}
}

func (p *panel) addLone(id int, symbol, count uint8) {
	e := p.add(id, int(count))
	e.lone[0].Symbol, e.lone[0].Count, e.list = symbol, count, e.lone[:]
}

// addFrom makes an expert of the entries from first on.
func (p *panel) addFrom(id, first int) {
	e := p.add(id, 0)
	e.list = p.entries[first:]
	for _, entry := range e.list {
		e.total += int(entry.Count)
	}
}

// The contexts that are worth their time at each place.
var (
	textContextsAt = [places][]int{
		inProse:  {order0, order1, order2, order3, word, order4, wordPair},
		inRecord: {order1, order2, word, order4, wordPair},
		inNumber: {order2, word, order4},
		inNoise:  {word, order4},
	}
	recordContextsAt = [places][]int{
		inRecord: {record.Field, record.Source, record.Skeleton, record.Step},
		inNoise:  {record.Shape, record.ShapeAndByte},
		inNumber: {
			record.Shape, record.ShapeAndByte, record.Field, record.Source, record.Skeleton,
			record.Successor, record.Step, record.Carry,
		},
	}
)

const (
	// ownEnough is the count in the stream from which a context skips the primer.
	ownEnough = 40
	// countDepth is how many contexts must have known a byte for counting to stop.
	countDepth = 3
	// The counts at which those of a context are halved. Records change faster than language.
	textLimit, recordLimit = 250, 128
	// maxRun is the largest count that stands for a hint's run.
	maxRun = 100
)

// lookAhead makes the keys of the next byte, and starts to load their slots.
func (m *mixer) lookAhead() {
	p := &m.panel
	m.recent.keys(&p.nextKeys)
	for _, t := range [sources]*counts.Table{m.primer, m.model.dictionary, &m.own} {
		if t != nil && (t != m.primer || m.place < inNumber) {
			t.Prefetch(p.nextKeys[order2:])
		}
	}
	p.keyed = true
}

// gather consults the tables and the hints.
func (m *mixer) gather() {
	p := &m.panel
	p.size, p.entries = 0, p.entries[:0]
	if m.place != inProse {
		m.parser.Keys(&p.keys)
		m.own.Prefetch(p.keys[:1+slices.Max(recordContextsAt[m.place])])
	}
	if !p.keyed {
		m.lookAhead()
	}
	p.textKeys, p.keyed = p.nextKeys, false
	tables := [sources]*counts.Table{fromDictionary: m.model.dictionary, fromStream: &m.own}
	if m.place < inNumber {
		if m.primer == nil {
			m.primer = primerOf(m.language)
		}
		tables[fromPrimer] = m.primer
	}
	var slots [textContexts][sources]counts.Slot
	contexts := textContextsAt[m.place]
	longest := 0
	for source, t := range tables {
		if t != nil {
			for _, i := range contexts {
				s := t.Find(p.textKeys[i])
				slots[i][source] = s
				longest = max(longest, i*bit(s.Variety() > 0))
			}
		}
	}
	if m.place == inProse { // the shortest have long lists, and little to add to a long context
		contexts = contexts[bit(longest >= order4)+bit(slots[order4][fromStream].Total() > 2):]
	}
	for _, i := range contexts {
		for source, s := range &slots[i] {
			if s.Variety() > 0 && (source != fromPrimer || slots[i][fromStream].Total() < ownEnough) {
				p.addSlot(source*textContexts+i, tables[source], s)
			}
		}
	}
	p.texts, p.unknown = p.size, slots[order3][fromPrimer].Variety() == 0 && m.place == inProse
	if next, length := m.parser.History.Match(); length > 0 && !m.pricing {
		p.addLone(idMatch, m.lines.fold(next), uint8(min(length/4, maxRun)))
	}
	if m.place != inProse {
		m.gatherRecord()
	}
}

func (m *mixer) gatherRecord() {
	p := &m.panel
	for source, t := range [2]*counts.Table{&m.own, m.model.dictionary} {
		if t == nil {
			continue
		}
		for _, i := range recordContextsAt[m.place] {
			s := t.Find(p.keys[i])
			if s.Variety() == 0 {
				continue
			}
			p.addSlot(idRecord+source*record.Contexts+i, t, s)
			if i >= record.Relative {
				e, first := &p.experts[p.size-1], len(p.entries)
				p.entries = append(p.entries, e.list...)
				e.list = p.entries[first:]
				m.digits.makeAbsolute(e.list, m.hints[0].Symbol)
			}
		}
	}
	id := idHint + bit(m.parser.Borrowed())*record.Reasons
	if h, ok := m.parser.Echo(); ok && m.digits.base == 10 {
		p.addLone(id+h.Reason, h.Symbol, min(uint8(h.Run), maxRun)+1)
	}
	if m.place == inNoise {
		return
	}
	for _, h := range m.hints {
		if first := len(p.entries); h.Reason == record.ReasonTime {
			p.entries = m.parser.Times(p.entries)
			p.addFrom(id+h.Reason, first)
		} else {
			p.addLone(id+h.Reason, h.Symbol, min(uint8(h.Run), maxRun)+1)
		}
	}
}

// count adds a byte to the stream's counts.
func (m *mixer) count(symbol byte) {
	countText(&m.own, &m.panel.textKeys, textContextsAt[m.place], symbol)
	if !m.parser.Active() {
		return
	}
	if m.place == inProse {
		m.parser.Keys(&m.panel.keys)
	}
	for _, i := range recordContextsAt[max(m.place, inRecord)] {
		switch key := m.panel.keys[i]; {
		case i < record.Relative:
			m.own.Add(key, symbol, recordLimit)
		case m.place != inProse:
			m.own.Add(key, m.digits.relative(symbol, m.hints[0].Symbol), recordLimit)
		}
	}
}

// countText counts from the longest context down, and stops once enough of
// them knew the byte. Short contexts thus learn what the long ones fail to
// predict, which is all that they are asked for (as in Kneser-Ney smoothing).
func countText(t *counts.Table, keys *[textContexts]uint32, contexts []int, symbol byte) {
	for i, known := len(contexts)-1, 0; i >= 0 && known < countDepth; i-- {
		if t.Add(keys[contexts[i]], symbol, textLimit) {
			known++
		}
	}
}

// latestBut returns the first byte of the list other than b, if there is one.
func (e *expert) latestBut(b byte) byte {
	return e.list[min(bit(e.list[0].Symbol == b), len(e.list)-1)].Symbol
}
