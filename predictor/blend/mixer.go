package blend

import (
	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/predictor/blend/internal/counts"
	"github.com/occ/occ/predictor/blend/internal/record"
)

type channel = direct.Channel

// A mixer is the predictor of one stream. It finds a byte in up to three stages:
//
//  1. Is it the favourite? (sure.go, favourite.go)
//  2. If not, and a number is likely: which digit, sign or point, if any? (digits.go)
//  3. If none: which of the other bytes? (mixture.go)
//
// Every product is converted before it is added, so that no CPU fuses the two.
type mixer struct {
	model    *model
	language int
	primer   *counts.Table // nil until it is needed
	own      counts.Table
	parser   record.Parser
	recent   recent
	lines    lines
	weights  weights
	// strange is how often of late the primer has not known the last three characters.
	strange float32

	// What follows is about the next byte. Working it out learns nothing.
	stage     stage
	place     int
	hints     []record.Hint
	favourite byte
	sure      *rate // the chance of a favourite that needs no experts, or nil
	panel     panel
	digits    digits
	mixture   mixture
	pricing   bool
	votes     [256]uint32 // all 0 between uses

	// The way to the byte that was coded last.
	coded     int // that byte, or -1
	decisions [8]decision
	decided   int
	mixed     bool

	out *[256]uint32 // of Predict
}

// The places in a text, each of which has its own weights.
const (
	inProse = iota
	inRecord
	inNumber // of a record
	inNoise  // the digits of a number that are far finer than its forecast
	places
)

// A stage is how much has been worked out for the next byte.
type stage uint8

const (
	nothing stage = iota
	hasFavourite
	hasExperts
	hasMixture
)

// Restart implements direct.Restarter.
func (m *mixer) Restart() {
	m.digits.alphabet = &alphabets[0][0]
	m.weights, m.recent, m.lines, m.language, m.primer = *m.model.weights, recent{}, lines{}, m.model.home, nil
	m.strange, m.panel.keyed = 0, false
	m.recent.push('\n') // a text starts as a line does
	m.Limit(direct.DefaultMemory)
}

// CanRestart implements direct.Restarter.
func (*mixer) CanRestart() bool { return true }

// Limit implements direct.Predictor. The counts get five eighths of the size and
// the parser a quarter, which leaves room for the weights and a frame.
func (m *mixer) Limit(size int) {
	m.own.Reset(size / 2)
	m.parser.Reset(size/4, m.model.parser)
	m.stage, m.coded = nothing, -1
}

// Speak implements direct.Predictor.
func (m *mixer) Speak(language int) {
	m.language, m.primer, m.stage, m.coded = language, nil, nothing, -1
}

// Language implements direct.Predictor.
func (m *mixer) Language() int { return m.language }

// locate works out what kind of place the next byte is at.
func (m *mixer) locate() {
	m.place, m.digits.base, m.digits.forecasting = inProse, 0, false
	if !m.parser.Known() || m.pricing {
		return
	}
	m.hints = m.parser.Hints(m.hints[:0])
	if m.recent.missing > 0 {
		return
	}
	base, upper := m.parser.Base()
	m.place, m.digits.base = inRecord+bit(base > 0), base
	m.digits.alphabet = &alphabets[bit(m.parser.Point() == ',')][bit(base == 16)*(1+bit(upper))]
	if m.digits.forecasting = base == 10 && m.parser.Forecasting(); m.digits.forecasting && m.parser.InNoise() {
		m.place, m.digits.forecasting = inNoise, false
	}
}

// favouriteChance chooses the favourite, and returns its probability.
func (m *mixer) favouriteChance() float32 {
	if m.stage == nothing {
		m.locate()
		if m.sure, m.stage = nil, hasFavourite; !m.isSure() {
			m.gather()
			m.elect()
			m.countFavourite()
			m.weighFavourite()
			m.stage = hasExperts
		}
	}
	if m.sure != nil {
		return m.sure.p(surePrior)
	}
	return m.decisions[0].p
}

// reach works out what is missing up to a stage.
func (m *mixer) reach(s stage) {
	if m.stage < hasExperts {
		m.gather()
		m.countFavourite()
	}
	if s == hasMixture && m.stage < s {
		m.mix()
	}
	m.stage = max(m.stage, s)
}

// Code implements direct.Predictor.
func (m *mixer) Code(ch channel, symbol byte) byte {
	l := &m.lines
	if l.afterCR && ch.Yes(chanceOf(l.lf.p(0.1)), symbol == '\n') {
		return '\n'
	}
	symbol = l.swap(symbol)
	b := m.code(ch, l.fold(symbol))
	if l.wrapping && b == ' ' && ch.Yes(chanceOf(l.breakChance()), symbol == '\n') {
		b = '\n'
	}
	return l.swap(b)
}

func (m *mixer) code(ch channel, symbol byte) byte {
	p := m.favouriteChance()
	m.decided, m.mixed = 1, false
	if m.decisions[0].yes = ch.Yes(chanceOf(p), symbol == m.favourite); m.decisions[0].yes {
		m.coded = int(m.favourite)
		return m.favourite
	}
	m.reach(hasExperts)
	if m.digits.base > 0 {
		if kind := m.codeKind(ch, m.digits.kindOf(symbol)); kind != record.Other {
			m.coded = int(m.digits.byteOf(kind))
			return byte(m.coded)
		}
	}
	m.reach(hasMixture)
	m.coded, m.mixed = ch.Pick(m.mixture.weights[:], m.mixture.total, int(symbol)), true
	return byte(m.coded)
}

// Predict implements predictor.Predictor. It follows every branch that Code could take.
func (m *mixer) Predict() ([]uint32, error) {
	var p [256]float32
	favourite := float32(float32(chanceOf(m.favouriteChance())) / certain)
	rest := 1 - favourite
	m.reach(hasMixture)
	if m.coded = -1; m.digits.base > 0 {
		m.cumulate()
		rest = m.spreadKinds(&p, rest, 0, record.Digit+m.digits.base)
	}
	rest /= float32(int64(m.mixture.total))
	for b, w := range &m.mixture.weights {
		p[b] += float32(rest * float32(int32(w)))
	}
	p[m.favourite] += favourite

	l, scale := &m.lines, float32(1<<30)
	if l.wrapping {
		breaks := float32(p[' '] * l.breakChance())
		p['\n'], p[' '] = p['\n']+breaks, p[' ']-breaks
	}
	if l.crlf {
		p['\r'], p['\n'] = p['\n'], p['\r']
	}
	if l.afterCR {
		lf := float32(float32(chanceOf(l.lf.p(0.1))) / certain)
		p['\n'] += lf / (1 - lf)
		scale *= 1 - lf
	}
	if m.out == nil {
		m.out = new([256]uint32)
	}
	for b, v := range &p {
		m.out[b] = uint32(int32(v * scale))
	}
	return m.out[:], nil
}
