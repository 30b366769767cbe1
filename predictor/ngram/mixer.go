package ngram

import (
	"errors"
	"fmt"

	"github.com/occ/occ/internal/portable"
	"github.com/occ/occ/predictor"
)

// A mixer is the predictor of one stream. It starts from the base model's
// weights, or from equal ones, and goes through the contexts from short to
// long. Each that has been seen, in the dictionary or in this stream, is an
// expert, and adds its counts with a weight that a learned gate chooses.
type mixer struct {
	*recipe
	base       predictor.Predictor // nil over bytes
	dictionary *table
	own        counts
	history    history
	gates      gates
	doubt      float32 // a fading count of guesses
	surprise   float32

	mixed       bool // the fields below are those of the next symbol
	place       place
	experts     []expert
	mass        []float64
	weights     []uint32
	total       float64
	baseWeights []uint32
}

// An expert is one context's part in a prediction, kept to learn from.
type expert struct {
	gate   *gate
	inputs gate
	list   []entry
	lone   [1]entry
	before float64 // the sum of the masses that it was added to
	odds   float64 // of its own mass to that
	unit   float64 // the mass of one count
	bonus  float64
}

const weightSum = 1 << 30

func (m *mixer) Predict() ([]uint32, error) {
	if err := m.mix(); err != nil {
		return nil, err
	}
	scale, weights := weightSum/m.total, m.weights[:len(m.mass)]
	for i, mass := range m.mass {
		weights[i] = uint32(int32(mass * scale))
	}
	return m.weights, nil
}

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
	m.own.locate(&m.place, &m.history, m.orders)
	var known [maxContexts]*slot
	var seen [2]int
	for i := range m.orders {
		if m.own.used > tDrop {
			known[i] = &slot0
		} else if known[i] = m.dictionary.find(m.place.keys[i]); known[i].key != 0 {
			seen[0] = i
		}
		if m.place.slots[i].key != 0 {
			seen[1] = i
		}
	}
	m.experts = m.experts[:0]
	for i := range m.orders {
		if s := known[i]; s.key != 0 {
			m.add(m.dictionary, s, &m.gates[0][i], seen[0]-i, seen[1]-i)
		}
		if s := m.place.slots[i]; s.key != 0 {
			m.add(&m.own.table, s, &m.gates[1][i], seen[1]-i, seen[0]-i)
		}
	}
	m.mixed = true
	return nil
}

var slot0 slot

var ones = func() (a [256]float64) {
	for i := range a {
		a[i] = 1
	}
	return a
}()

// start sets the masses to what the experts are added to.
func (m *mixer) start() (err error) {
	if m.base == nil {
		m.total = float64(copy(m.mass, ones[:]))
		return nil
	}
	if m.baseWeights, err = m.base.Predict(); err != nil {
		return err
	}
	if len(m.baseWeights) != len(m.mass) {
		return fmt.Errorf("ngram: the base model gave %d weights for %d symbols", len(m.baseWeights), len(m.mass))
	}
	sum, mass := uint64(len(m.mass)), m.mass[:len(m.baseWeights)]
	for i, w := range m.baseWeights {
		mass[i] = float64(int64(w) + 1)
		sum += uint64(w)
	}
	m.total = float64(sum)
	return nil
}

// add mixes in one expert. It is told how many longer contexts its own source
// and the other one have seen.
func (m *mixer) add(t *table, s *slot, gates *[2]gate, longer, otherLonger int) {
	m.experts = m.experts[:len(m.experts)+1]
	e := &m.experts[len(m.experts)-1]
	if s.variety == 1 {
		e.lone[0] = entry{s.data, s.total}
		e.gate, e.list = &gates[0], e.lone[:]
	} else {
		e.gate, e.list = &gates[1], t.list(s)
	}

	// How far the shorter contexts agree with this one's latest symbols.
	mass := m.mass
	var covered float64
	for _, c := range e.list[:min(len(e.list), tCover)] {
		covered += mass[c.symbol]
	}
	share := float32(covered / m.total)
	e.inputs = gate{
		1,
		portable.QuickLog2(float32(s.total)) * 0.5,
		portable.QuickLog2(float32(s.variety)) * 0.5,
		portable.QuickLog2(share+1e-4) * 0.25,
		share,
		float32(min(longer, 2)) * 0.5,
		float32(min(max(otherLonger, -2), 2)) * 0.5,
		m.doubt,
		m.surprise,
	}
	e.before, e.odds = m.total, e.gate.odds(&e.inputs)
	added := float64(e.before * e.odds)
	m.total += added

	rec := m.recency
	if t == m.dictionary {
		rec = 0
	}
	e.unit = added / (float64(s.total) - float64(m.discount*float64(s.variety)) + rec)
	e.bonus = float64(e.unit * rec)
	unit, discount := e.unit, m.discount
	mass[e.list[0].symbol] += e.bonus
	for _, c := range e.list {
		mass[c.symbol] += float64((float64(c.count) - discount) * unit)
	}
}

func (m *mixer) Observe(symbol int, guessed bool) error {
	if symbol < 0 || symbol >= len(m.mass) {
		return fmt.Errorf("ngram: symbol %d is outside the alphabet", symbol)
	}
	m.doubt = float32(m.doubt*m.fade) + 1e-6
	if guessed {
		m.doubt = 1
	} else {
		if err := m.mix(); err != nil {
			return err
		}
		m.learn(uint32(symbol))
		m.own.count(&m.place, len(m.orders), uint32(symbol))
	}
	m.history.push(uint32(symbol))
	m.mixed = false
	if m.base == nil {
		return nil
	}
	return m.base.Observe(symbol, guessed)
}

// learn moves each gate along the gradient of the symbol's log-probability.
func (m *mixer) learn(symbol uint32) {
	mass := 1.0 // the symbol's, before each expert
	if m.base != nil {
		mass += float64(m.baseWeights[symbol])
	}
	rate := m.rate / m.mass[symbol]
	for i := range m.experts {
		e := &m.experts[i]
		var added float64
		for j, c := range e.list {
			if c.symbol == symbol {
				added = float64((float64(c.count) - m.discount) * e.unit)
				if j == 0 {
					added += e.bonus
				}
				break
			}
		}
		e.gate.learn(&e.inputs, float32(rate*(added-float64(e.odds*mass))/(1+e.odds)))
		mass += added
	}
	m.surprise += float32(tSurp * (-portable.QuickLog2(float32(m.mass[symbol]/m.total)+1e-6)*0.25 - 0.5 - m.surprise))
}

// Expect implements [predictor.Expecter].
func (m *mixer) Expect(symbols []int) { predictor.Expect(m.base, symbols) }

// Close implements [io.Closer].
func (m *mixer) Close() error { return predictor.Close(m.base) }

var _ = errors.New
