package blend

import (
	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/predictor/blend/internal/record"
)

// digits is the state of the second stage. Where a number is likely, a byte that
// is not the favourite is coded by a binary search over the kinds of byte in a
// number. Each step is a decision that mixes the experts, which know how the
// number is written, with the forecasts, which know its value.
type digits struct {
	base int // 10 or 16; 0 if no number is likely
	*alphabet
	forecasting bool // the parser has forecasts for the next byte

	// The counts of each expert that has seen more than the favourite.
	experts [expertIDs]kindCounts
	size    int
}

// kinds returns the number of kinds of byte in the current base.
func (d *digits) kinds() int { return record.Digit + d.base }

// A kindCounts holds an expert's counts by kind, without the favourite's. They
// are cumulative, so the count of any range of kinds is one subtraction.
type kindCounts struct {
	id     int
	latest int // the kind of the expert's first byte other than the favourite
	sums   lanes
}

// A lanes packs a 16-bit sum for each kind from 0 to maxKinds, four to a word.
// One multiplication and addition of a word thus updates four sums.
type lanes [5]uint64

// below returns the sum of the counts of the kinds below kind.
func (c *kindCounts) below(kind int) int { return int(uint16(c.sums[kind/4] >> (kind & 3 * 16))) }

// kindMask changes no kind, but saves the bounds check of lanesAbove.
const kindMask = 31

// lanesAbove has, for each kind, a 1 in the lane of every higher kind.
var lanesAbove = func() (all [kindMask + 1]lanes) {
	for kind := range maxKinds {
		for above := kind + 1; above <= maxKinds; above++ {
			all[kind][above/4] |= 1 << (above % 4 * 16)
		}
	}
	return all
}()

// accumulateKinds computes the kindCounts of the experts.
func (m *mixer) accumulateKinds() {
	d, favourite := &m.digits, m.favourite
	d.size = 0
	for i := range m.panel.size {
		e := &m.panel.experts[i]
		if e.count == e.total {
			continue
		}
		// Start from minus the favourite's count, so that the loop need not skip its
		// entry. The sums are separate variables, so that they stay in registers.
		l, n := &lanesAbove[d.kindByByte[favourite]&kindMask], -uint64(e.count)
		l0, l1, l2, l3, l4 := n*l[0], n*l[1], n*l[2], n*l[3], n*l[4]
		for _, entry := range e.list {
			l, n = &lanesAbove[d.kindByByte[entry.Symbol]&kindMask], uint64(entry.Count)
			l0, l1, l2, l3, l4 = l0+n*l[0], l1+n*l[1], l2+n*l[2], l3+n*l[3], l4+n*l[4]
		}
		c := &d.experts[d.size]
		c.sums[0], c.sums[1], c.sums[2], c.sums[3], c.sums[4] = l0, l1, l2, l3, l4
		c.id, c.latest = e.id, d.kindOf(e.firstExcept(favourite))
		d.size++
	}
}

// split returns where the search divides the kinds from low up to but not
// including high. It first parts the digits from the rest, and then either
// halves the digits, or parts record.Other from the sign and the point.
func split(low, high int) (middle int) {
	switch {
	case low < record.Digit && high > record.Digit:
		return record.Digit
	case low == record.Other:
		return record.Minus
	}
	return (low + high) / 2
}

// onlyFavourite reports whether the kinds from low up to high have no byte but
// the favourite, which the first stage has ruled out.
func (m *mixer) onlyFavourite(low, high int) bool {
	return high == low+1 && low != record.Other && low == m.digits.kindOf(m.favourite)
}

// weighSplit computes the probability that a kind from low up to high is middle or above.
func (m *mixer) weighSplit(index, low, middle, high int) *decision {
	d := m.newDecision(index, &m.weights.split[bit(low >= record.Digit)], forSplit)
	for i := range m.digits.size {
		c := &m.digits.experts[i]
		atMiddle := c.below(middle)
		yes, no := c.below(high)-atMiddle, atMiddle-c.below(low)
		d.addCounts(c.id, yes, no, c.latest >= middle)
		d.size -= bit(yes+no == 0) // drop a term without counts; a branch would be mispredicted
	}
	favourite := m.digits.kindOf(m.favourite)
	inYes, inNo := favourite >= middle && favourite < high, favourite >= low && favourite < middle
	// The baseline takes all the kinds that are still possible to be equally likely.
	d.addMasses(idBaseline, float64(high-middle-bit(inYes)), float64(middle-low-bit(inNo && favourite != record.Other)))
	if m.digits.forecasting {
		atLow, atMiddle, atHigh := m.parser.Below(low), m.parser.Below(middle), m.parser.Below(high)
		from, to := m.parser.Below(favourite), m.parser.Below(favourite+1)
		for i := range atLow {
			yes, no := atHigh[i]-atMiddle[i], atMiddle[i]-atLow[i]
			if inYes {
				yes -= to[i] - from[i]
			} else if inNo {
				no -= to[i] - from[i]
			}
			d.addMasses(m.firstForecastID()+i, yes, no)
		}
	}
	d.weigh()
	return d
}

// codeKind codes the kind of a byte that is not the favourite, and returns it.
func (m *mixer) codeKind(ch direct.Channel, kind int) int {
	m.accumulateKinds()
	low, high := 0, m.digits.kinds()
	for high-low > 1 {
		middle := split(low, high)
		var yes bool
		switch {
		case m.onlyFavourite(low, middle):
			yes = true
		case m.onlyFavourite(middle, high):
			yes = false
		default:
			d := m.weighSplit(m.decided, low, middle, high)
			yes = ch.Yes(chanceOf(d.p), kind >= middle)
			d.yes = yes
			m.decided++
		}
		if yes {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

// spreadKinds is codeKind for Predict. It divides the probability p among the
// kinds from low up to high, and adds each one's part to its byte in out. It
// returns the part of record.Other, which the third stage divides further.
func (m *mixer) spreadKinds(out *[256]float32, p float32, low, high int) (other float32) {
	if high-low == 1 {
		if low == record.Other {
			return p
		}
		out[m.digits.byteOf(low)] += p
		return 0
	}
	middle := split(low, high)
	var yes float32
	switch {
	case m.onlyFavourite(low, middle):
		yes = 1
	case m.onlyFavourite(middle, high):
		yes = 0
	default:
		yes = m.weighSplit(1, low, middle, high).p // decision 0 holds the favourite's probability
	}
	m.spreadKinds(out, p*yes, middle, high)
	return m.spreadKinds(out, p*(1-yes), low, middle)
}
