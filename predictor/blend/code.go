package blend

import (
	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/predictor/blend/internal/record"
)

const (
	// chanceTotal is the chance of a certain yes on a direct.Channel.
	chanceTotal = 1 << 16
	// weightTotal is about what the weights of all the bytes add up to. It
	// leaves room for rounding below 2^31, so each weight converts through an int32.
	weightTotal = 1 << 30
)

// chanceOf converts a probability for a channel, on which both answers must stay possible.
func chanceOf(p float32) uint32 { return uint32(min(max(int32(p*chanceTotal), 1), chanceTotal-1)) }

// asCoded returns the probability that the channel uses in place of p.
func asCoded(p float32) float32 { return float32(float32(chanceOf(p)) / chanceTotal) }

// Code implements direct.Predictor. It deals with line ends (see lines.go), and
// leaves the rest to codeStages.
func (m *mixer) Code(ch direct.Channel, symbol byte) byte {
	l := &m.lines
	if l.afterCR {
		isLF := ch.Yes(chanceOf(l.lfChance()), symbol == '\n')
		if isLF {
			return '\n'
		}
	}
	symbol = l.swap(symbol)
	b := m.codeStages(ch, l.fold(symbol))
	if l.wrapping && b == ' ' {
		isBreak := ch.Yes(chanceOf(l.breakChance()), symbol == '\n')
		if isBreak {
			b = '\n'
		}
	}
	return l.swap(b)
}

// codeStages codes a byte in the three stages, and records the decisions for
// Observe. A receiver's channel ignores symbol, so only the channel's answers
// may steer this function.
func (m *mixer) codeStages(ch direct.Channel, symbol byte) byte {
	p := m.needFavourite()
	m.decided, m.mixed = 1, false
	isFavourite := ch.Yes(chanceOf(p), symbol == m.favourite)
	m.decisions[0].yes = isFavourite
	if isFavourite {
		m.coded = int(m.favourite)
		return m.favourite
	}
	if m.digits.base > 0 {
		m.needExperts()
		kind := m.codeKind(ch, m.digits.kindOf(symbol))
		if kind != record.Other {
			m.coded = int(m.digits.byteOf(kind))
			return byte(m.coded)
		}
	}
	m.needMixture()
	m.coded, m.mixed = ch.Pick(m.mixture.weights[:], m.mixture.total, int(symbol)), true
	return byte(m.coded)
}

// Predict implements predictor.Predictor. It follows every branch that Code
// could take, and gives each byte the product of the probabilities on its path.
func (m *mixer) Predict() ([]uint32, error) {
	var p [256]float32
	favourite := asCoded(m.needFavourite())
	rest := 1 - favourite
	m.needMixture()
	m.coded = notCoded // spreadKinds overwrites the recorded decisions
	if m.digits.base > 0 {
		m.accumulateKinds()
		rest = m.spreadKinds(&p, rest, 0, m.digits.kinds())
	}
	rest /= float32(int64(m.mixture.total))
	for b, w := range &m.mixture.weights {
		p[b] += float32(rest * float32(int32(w)))
	}
	p[m.favourite] += favourite

	l, scale := &m.lines, float32(weightTotal)
	if l.wrapping {
		breaks := float32(p[' '] * l.breakChance())
		p['\n'], p[' '] = p['\n']+breaks, p[' ']-breaks
	}
	if l.crlf {
		p['\r'], p['\n'] = p['\n'], p['\r']
	}
	if l.afterCR { // LF gets the probability lf, and all of p shares the rest
		lf := asCoded(l.lfChance())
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
