package ngram

import (
	"fmt"

	"github.com/occ/occ/internal/portable"
	"github.com/occ/occ/predictor"
)

// A mixer is the predictor of one stream. It gives each symbol a mass, starting
// from the base model's weights or from equal ones. It then goes through the
// contexts from short to long. The counts of a context, in the dictionary or in
// the stream, are an expert. Each expert adds the total mass so far, times the
// odds that a learned gate gives it, and spreads that by its counts.
//
// Every product is converted to its type before it is added, which forbids the
// compiler to fuse the two operations.
type mixer struct {
	model           *Model
	recipe          *recipe
	base            *base // nil over bytes
	dictionary      *table
	own             counts
	history         history
	gates           gates
	doubt, surprise float32 // the gates' inputs inDoubt and inSurprise

	mixed   bool // the fields below have been computed for the next symbol
	experts []expert
	mass    []float64 // of each symbol
	total   float64
	weights []uint32
}

// An expert is one context's contribution to a prediction. It is kept until the
// symbol is known, so that its gate can learn.
type expert struct {
	gate   *gate
	inputs gate
	list   []entry
	lone   [1]entry // the storage of a list with one entry
	odds   float64
	unit   float64 // the mass of one count
}

const (
	// weightSum is about what the weights add up to. It leaves room for rounding
	// below 2^31, so each converts through an int32, which is faster.
	weightSum = 1 << 30
	// maxLonger caps the inputs inLonger and inOtherLonger.
	maxLonger = 2
	// These are added to a probability to bound the inputs inAgreement and inSurprise.
	leastAgreement, leastProbability = 1e-4, 1e-6
	// doubtDecay is what is left of the doubt after each exact symbol.
	doubtDecay = 0.6
	// tiny keeps the decaying doubt clear of denormal numbers, which are slow.
	tiny = 1e-6
)

func (m *mixer) Predict() ([]uint32, error) {
	if err := m.mix(); err != nil {
		return nil, err
	}
	scale, mass, weights := weightSum/m.total, m.mass, m.weights
	for ; len(mass) >= 4 && len(weights) >= 4; mass, weights = mass[4:], weights[4:] {
		weights[0], weights[1] = uint32(int32(mass[0]*scale)), uint32(int32(mass[1]*scale))
		weights[2], weights[3] = uint32(int32(mass[2]*scale)), uint32(int32(mass[3]*scale))
	}
	for i, x := range mass {
		weights[i] = uint32(int32(x * scale))
	}
	return m.weights, nil
}

// mix computes the masses of the next symbol, unless that is done.
func (m *mixer) mix() error {
	if m.mixed {
		return nil
	}
	if err := m.start(); err != nil {
		return err
	}
	if m.own.isFull() {
		m.own.clear()
	}
	m.own.locate(&m.history)

	r := m.recipe
	var known [maxContexts]*slot // in the dictionary
	var longestKnown, longestOwn int
	for i := range r.orders {
		own := m.own.found[i]
		if own.key != 0 {
			longestOwn = i
		}
		if own.total < r.ownEnough {
			if s := m.dictionary.find(m.own.keys[i]); s.key != 0 {
				known[i], longestKnown = s, i
			}
		}
	}
	first := 0
	if max(longestKnown, longestOwn) >= r.skipFirst {
		first = 1
	}
	m.experts = m.experts[:0]
	for i := first; i < len(r.orders); i++ {
		if s := known[i]; s != nil {
			m.add(m.dictionary, s, &m.gates[fromDictionary][i], longestKnown-i, longestOwn-i)
		}
		if s := m.own.found[i]; s.key != 0 {
			m.add(&m.own.table, s, &m.gates[fromStream][i], longestOwn-i, longestKnown-i)
		}
	}
	if m.base != nil {
		mass := &m.mass[m.base.newline]
		corrected := float64(*mass * m.base.line.factor())
		m.total, *mass = max(m.total-*mass, 0)+corrected, corrected
	}
	m.mixed = true
	return nil
}

var equalMasses = func() (masses [256]float64) {
	for i := range masses {
		masses[i] = 1
	}
	return masses
}()

// start sets the masses that the experts add to.
func (m *mixer) start() (err error) {
	if m.base == nil {
		m.total = float64(copy(m.mass, equalMasses[:]))
		return nil
	}
	m.total, err = m.base.fill(m.mass)
	return err
}

// add mixes in one expert. Longer is how many longer contexts its own source
// knows, and otherLonger is the same for the other source.
func (m *mixer) add(t *table, s *slot, gates *[2]gate, longer, otherLonger int) {
	m.experts = m.experts[:len(m.experts)+1]
	e := &m.experts[len(m.experts)-1]
	if s.variety == 1 {
		e.lone[0] = entry{s.data, s.total}
		e.gate, e.list = &gates[0], e.lone[:]
	} else {
		e.gate, e.list = &gates[1], t.list(s)
	}

	mass, discount, x := m.mass, m.recipe.discount, &e.inputs
	x[inBias] = 1
	x[inTotal] = portable.QuickLog2(float32(s.total)) / 2
	x[inVariety] = portable.QuickLog2(float32(s.variety)) / 2
	x[inLonger] = float32(min(longer, maxLonger)) / 2
	x[inOtherLonger] = float32(min(max(otherLonger, -maxLonger), maxLonger)) / 2
	x[inDoubt], x[inSurprise] = m.doubt, m.surprise
	x[inAgreement] = float32(portable.QuickLog2(float32(mass[e.list[0].symbol]/m.total)+leastAgreement)/4) + 1
	perCount := 1 / (float64(s.total) - float64(discount*float64(s.variety)))

	e.odds = e.gate.odds(x)
	added := float64(m.total * e.odds)
	unit := added * perCount
	m.total, e.unit = m.total+added, unit
	for _, c := range e.list {
		mass[c.symbol] += float64((float64(c.count) - discount) * unit)
	}
}

func (m *mixer) Observe(symbol int, guessed bool) error {
	if symbol < 0 || symbol >= len(m.mass) {
		return fmt.Errorf("ngram: symbol %d is outside the alphabet of %d symbols", symbol, len(m.mass))
	}
	if guessed {
		m.history.push(gap)
		m.doubt = 1
	} else {
		if err := m.mix(); err != nil {
			return err
		}
		m.learn(uint32(symbol))
		m.own.count(uint32(symbol))
		m.history.push(uint32(symbol))
		m.doubt = float32(doubtDecay*m.doubt) + tiny
	}
	m.mixed = false
	if m.base == nil {
		return nil
	}
	m.base.line.advance(m.base.tokenizer.Bytes(symbol))
	return m.base.Observe(symbol, guessed)
}

// learn moves each gate along the gradient of the symbol's log-probability.
func (m *mixer) learn(symbol uint32) {
	before, after := 1.0, m.mass[symbol] // the symbol's mass before and after the experts
	m.surprise = float32(portable.QuickLog2(float32(after/m.total)+leastProbability)/-4) - 0.5
	if b := m.base; b != nil {
		isBreak := int(symbol) == b.newline
		before = b.massOf(symbol)
		if isBreak { // undo the line model's correction, which came after the experts
			after /= b.line.factor()
		}
		b.line.learn(float32(m.mass[b.newline]/m.total), isBreak)
		b.learn(symbol)
	}
	rate := m.recipe.rate / after
	for i := range m.experts {
		e := &m.experts[i]
		var added float64
		for _, c := range e.list {
			if c.symbol == symbol {
				added = float64((float64(c.count) - m.recipe.discount) * e.unit)
				break
			}
		}
		e.gate.learn(&e.inputs, float32(rate*(added-float64(e.odds*before))/(1+e.odds)))
		before += added
	}
}

// Expect implements [predictor.Expecter].
func (m *mixer) Expect(symbols []int) {
	if m.base != nil {
		m.mixed = false // the base's weights are valid only until its next call
		predictor.Expect(m.base.Predictor, symbols)
	}
}

// Close implements io.Closer.
func (m *mixer) Close() error {
	if m.base == nil {
		return nil
	}
	return predictor.Close(m.base.Predictor)
}

// CanRestart implements direct.Restarter. A base model's predictor must be closed instead.
func (m *mixer) CanRestart() bool { return m.base == nil }

// maxSparseness is the most slots for each used one that Restart will clear.
const maxSparseness = 16

// Restart implements direct.Restarter. A table's predictions do not depend on its
// size, so the table is cleared and reused. One that is far larger than the last
// text needed is dropped, since clearing it for each packet would be slow.
func (m *mixer) Restart() {
	if len(m.own.slots) > maxSparseness*max(m.own.used, firstSlots) {
		m.own.table = table{}
	}
	m.own.clear()
	m.history, m.gates, m.doubt, m.surprise, m.mixed = m.model.history, m.model.gates, 0, 0, false
}
