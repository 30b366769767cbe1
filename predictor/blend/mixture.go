package blend

import (
	"github.com/occ/occ/internal/portable"
	"github.com/occ/occ/predictor/blend/internal/counts"
	"github.com/occ/occ/predictor/blend/internal/record"
)

// A mixture weighs all the bytes that no decision has ruled out. It goes
// through the experts from short contexts to long, and each adds its counts
// with the odds, against all before it, that a learned gate gives it.
type mixture struct {
	weights [256]uint32
	total   uint64
	parts   [expertIDs]part
	size    int
	mass    [256]float32
	base    *[256]float32
}

// A gate is a linear function of what is known of an expert: 1; the logarithms
// of its count, its variety and its count of the favourite; how many longer
// contexts are known; how likely the experts before it find its latest byte; how
// strange the text is to the primer; and whether a word starts.
type gate [8]float32

// A part is one expert's share of a mixture, kept to learn from.
type part struct {
	expert     *expert
	gate       *gate
	inputs     gate
	odds, unit float32
}

const (
	discount = 0.4 // taken from each count
	gateRate = 0.025
)

// The masses that the experts add to: those for the inside of a character of
// UTF-8, and those for elsewhere. Each sums to 1.
var insideMasses, outsideMasses = func() (inside, outside [256]float32) {
	for b := range 256 {
		inside[b], outside[b] = 0.1/192, 0.15/161
		if b >= 0x80 && b < 0xc0 {
			inside[b] = 0.9 / 64
		} else if b >= ' ' && b <= '~' {
			outside[b] = 0.85 / 95
		}
	}
	return inside, outside
}()

func (m *mixer) mix() {
	x := &m.mixture
	if x.base = &outsideMasses; m.recent.missing > 0 {
		x.base = &insideMasses
	}
	mass, total := &x.mass, float32(1)
	*mass, x.size = *x.base, 0
	gates := &m.weights.gates[min(m.place, inNumber)]
	for i := range m.panel.size {
		e := &m.panel.experts[i]
		count, variety := e.total-e.count, len(e.list)-bit(e.count > 0)
		if count == 0 || variety == 0 {
			continue
		}
		p, g := &x.parts[x.size], &gates[e.id][bit(variety > 1)]
		in := &p.inputs
		p.expert, p.gate, x.size = e, g, x.size+1
		in[0], in[1], in[2], in[3] = 1, logCounts[count&counts.MaxTotal], logCounts[variety&counts.MaxTotal], logCounts[e.count&counts.MaxTotal]-logCounts[0]
		in[6], in[7] = 2*m.strange, float32(bit(m.recent.word == 0))
		in[4] = float32(max(min(m.panel.texts-i, 6), 0)) / 4
		in[5] = float32(portable.QuickLog2(mass[e.latestBut(m.favourite)]/total+1e-4)/4) + 1
		score := g[0] + float32(g[1]*in[1]) + float32(g[2]*in[2]) + float32(g[3]*in[3]) + float32(g[4]*in[4]) + float32(g[5]*in[5]) + float32(g[6]*in[6]) + float32(g[7]*in[7])
		p.odds = portable.QuickExp2(portable.Clamp(score, 11))
		if total > 1e25 { // keeps the product of all the odds well within float32
			p.odds = 1e-3
		}
		added := float32(total * p.odds)
		unit := added / (float32(count) - float32(discount*float32(variety)))
		total, p.unit = total+added, unit
		for _, entry := range e.list {
			mass[entry.Symbol] += float32((float32(entry.Count) - discount) * unit)
		}
	}
	if m.recent.wide && m.recent.missing == 0 { // a script that no table knows tends to go on
		bonus := float32(total*0.002) + 0.6
		mass[m.recent.lead], total = mass[m.recent.lead]+bonus, total+bonus
	}
	mass[m.favourite] = 0
	scale, sum := (1<<30)/total, uint32(0)
	for b := 0; b < len(mass); b += 4 {
		v, w := (*[4]float32)(mass[b:]), (*[4]uint32)(x.weights[b:])
		w0, w1, w2, w3 := uint32(int32(v[0]*scale))+1, uint32(int32(v[1]*scale))+1, uint32(int32(v[2]*scale))+1, uint32(int32(v[3]*scale))+1
		w[0], w[1], w[2], w[3], sum = w0, w1, w2, w3, sum+w0+w1+w2+w3
	}
	x.total = uint64(sum)
	x.exclude(m.favourite)
	if m.lines.wrapping {
		x.exclude('\n')
	}
	if m.digits.base > 0 {
		for kind := record.Minus; kind < record.Digit+m.digits.base; kind++ {
			x.exclude(m.digits.byteOf(kind))
		}
	}
}

func (x *mixture) exclude(b byte) {
	x.total -= uint64(x.weights[b])
	x.weights[b] = 0
}

// learn moves each gate along the gradient of the byte's log-probability.
func (x *mixture) learn(symbol byte) {
	before := x.base[symbol]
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
		step := rate * (added - float32(p.odds*before)) / (1 + p.odds)
		before += added
		if step = portable.Clamp(step, 0.1); step*step > 1e-8 {
			for j, in := range &p.inputs {
				p.gate[j] += float32(step * in)
			}
		}
	}
}
