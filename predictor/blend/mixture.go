package blend

import (
	"github.com/occ/occ/internal/portable"
	"github.com/occ/occ/predictor/blend/internal/counts"
	"github.com/occ/occ/predictor/blend/internal/record"
)

// A mixture is the third stage: a weight for each byte that no decision has ruled
// out. It is a linear interpolation of the experts. It starts from a fixed prior,
// and goes through the panel in order. Each expert adds the total mass so far,
// times the odds that its gate gives it, and spreads that by its counts.
type mixture struct {
	weights [256]uint32 // for the coder
	total   uint64      // their sum

	// What learn needs.
	parts [expertIDs]part
	size  int
	mass  [256]float32
	prior *[256]float32
}

// A part is one expert's contribution to a mixture.
type part struct {
	expert *expert
	gate   *gate
	inputs gate
	odds   float32
	unit   float32 // the mass of one count
}

// The priors, for a byte within a UTF-8 character and for any other. Each sums to 1.
var insidePrior, outsidePrior = func() (inside, outside [256]float32) {
	const (
		continuations, continuationMass = 64, 0.9
		printables, printableMass       = 95, 0.85 // of ASCII
	)
	for b := range 256 {
		inside[b], outside[b] = (1-continuationMass)/(256-continuations), (1-printableMass)/(256-printables)
		if isContinuation(byte(b)) {
			inside[b] = continuationMass / continuations
		} else if b >= ' ' && b <= '~' {
			outside[b] = printableMass / printables
		}
	}
	return inside, outside
}()

const (
	// discount is taken from each count, since a byte that was seen once is less
	// likely to return than its count suggests (absolute discounting).
	discount = 0.4

	// maxLonger caps the input gateLonger.
	maxLonger = 6
	// leastAgreement is added to a probability to bound the input gateAgreement.
	leastAgreement = 1e-4

	// Once the total mass passes hugeMass, each further expert gets only
	// negligibleOdds. That keeps the total well within the range of a float32.
	hugeMass       = 1e25
	negligibleOdds = 1e-3

	// After a character beyond ASCII, the next is likely to have the same first
	// byte, even in a script that no table knows. That byte gets a share of the
	// total, and a fixed mass that matters only if the experts have added little.
	sameScriptShare = 0.002
	sameScriptMass  = 0.6
)

// mix computes the mixture of the panel's experts.
func (m *mixer) mix() {
	x := &m.mixture
	x.prior = &outsidePrior
	if m.recent.missing > 0 {
		x.prior = &insidePrior
	}
	mass, total := &x.mass, float32(1)
	*mass, x.size = *x.prior, 0
	gates := &m.weights.gates[min(m.place, inNumber)]
	for i := range m.panel.size {
		e := &m.panel.experts[i]
		count, variety := e.total-e.count, len(e.list)-bit(e.count > 0)
		if count == 0 || variety == 0 { // it has seen only the favourite
			continue
		}
		p := &x.parts[x.size]
		x.size++
		p.expert, p.gate = e, &gates[e.id][bit(variety > 1)]

		in := &p.inputs
		in[gateBias] = 1
		in[gateCount] = logCounts[count&counts.MaxTotal]
		in[gateVariety] = logCounts[variety&counts.MaxTotal]
		in[gateFavourite] = logCounts[e.count&counts.MaxTotal] - logCounts[0]
		in[gateLonger] = float32(max(min(m.panel.texts-i, maxLonger), 0)) / 4
		in[gateAgreement] = float32(portable.QuickLog2(mass[e.firstExcept(m.favourite)]/total+leastAgreement)/4) + 1
		in[gateNovelty] = noveltyScale * m.novelty
		in[gateWordStart] = float32(bit(m.recent.word == 0))
		p.odds = p.gate.odds(in)
		if total > hugeMass {
			p.odds = negligibleOdds
		}

		added := float32(total * p.odds)
		unit := added / (float32(count) - float32(discount*float32(variety)))
		total, p.unit = total+added, unit
		for _, entry := range e.list {
			mass[entry.Symbol] += float32((float32(entry.Count) - discount) * unit)
		}
	}
	if m.recent.wide && m.recent.missing == 0 {
		bonus := float32(total*sameScriptShare) + sameScriptMass
		mass[m.recent.lead] += bonus
		total += bonus
	}
	mass[m.favourite] = 0 // the total leaves it out, so its weight could overflow
	x.setWeights(weightTotal / total)
	m.excludeRuledOut()
}

// setWeights converts the masses to integers of at least 1. The loop is unrolled,
// and converts through int32, which is faster than a direct conversion.
func (x *mixture) setWeights(scale float32) {
	sum := uint32(0)
	for b := 0; b < len(x.mass); b += 4 {
		v, w := (*[4]float32)(x.mass[b:]), (*[4]uint32)(x.weights[b:])
		w0, w1 := uint32(int32(v[0]*scale))+1, uint32(int32(v[1]*scale))+1
		w2, w3 := uint32(int32(v[2]*scale))+1, uint32(int32(v[3]*scale))+1
		w[0], w[1], w[2], w[3] = w0, w1, w2, w3
		sum += w0 + w1 + w2 + w3
	}
	x.total = uint64(sum)
}

// excludeRuledOut gives a weight of 0 to each byte that cannot reach this stage.
func (m *mixer) excludeRuledOut() {
	x := &m.mixture
	x.exclude(m.favourite)
	if m.lines.wrapping { // a line break is coded as a blank
		x.exclude('\n')
	}
	if m.digits.base > 0 {
		for kind := record.Minus; kind < m.digits.kinds(); kind++ {
			x.exclude(m.digits.byteOf(kind))
		}
	}
}

func (x *mixture) exclude(b byte) {
	x.total -= uint64(x.weights[b])
	x.weights[b] = 0
}

// learn moves each gate along the gradient of the byte's log-probability. A gate
// opens if its expert gave the byte a higher probability than those before it did.
func (x *mixture) learn(symbol byte) {
	before := x.prior[symbol] // the byte's mass before each expert
	rate := gateRate / x.mass[symbol]
	for i := range x.size {
		p := &x.parts[i]
		var added float32
		for _, entry := range p.expert.list {
			if entry.Symbol == symbol {
				added = float32((float32(entry.Count) - discount) * p.unit)
				break
			}
		}
		p.gate.learn(&p.inputs, rate*(added-float32(p.odds*before))/(1+p.odds))
		before += added
	}
}
