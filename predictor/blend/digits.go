package blend

import (
	"github.com/occ/occ/predictor/blend/internal/counts"
	"github.com/occ/occ/predictor/blend/internal/record"
)

// Where a number is likely, a byte that is not the favourite is found by
// halving the kinds of byte in a number. Counts know the grammar and forecasts
// know the value, and each decision multiplies their odds.
type digits struct {
	base int // 0 if no number is likely
	*alphabet
	forecasting bool

	// For each expert that has more than the favourite: its counts below each kind.
	below [expertIDs]cumulated
	size  int
}

const maxKinds = record.Digit + 16

// A cumulated has 16 bits for each kind: the sum of the counts of the kinds below it.
type cumulated struct {
	id, latest int
	lanes      [5]uint64
}

func (c *cumulated) below(kind int) int { return int(uint16(c.lanes[kind/4] >> (kind & 3 * 16))) }

// lanesAbove has a 1 in the lanes of all the kinds above each.
var lanesAbove = func() (lanes [32][5]uint64) {
	for kind := range maxKinds {
		for above := kind + 1; above <= maxKinds; above++ {
			lanes[kind][above/4] |= 1 << (above % 4 * 16)
		}
	}
	return lanes
}()

// An alphabet is the bytes of one way to write numbers.
type alphabet struct {
	kinds [256]uint8
	bytes string // by kind
}

// alphabets are chosen by the decimal point, and by the digits.
var alphabets = func() (all [2][3]alphabet) {
	for i, point := range []string{".", ","} {
		for j, letters := range []string{"", "abcdef", "ABCDEF"} {
			a := &all[i][j]
			a.bytes = "\x00-" + point + "0123456789" + letters
			for kind, b := range []byte(a.bytes) {
				a.kinds[b] = uint8(kind)
			}
		}
	}
	return all
}()

func (a *alphabet) kindOf(b byte) int    { return int(a.kinds[b]) }
func (a *alphabet) byteOf(kind int) byte { return a.bytes[kind] }

// relative returns a byte as a step from an expected one, so that "one more
// than last time" is learned once for all digits. Steps take the place of the
// bytes from 0xf0 up, and any byte is the step 0 from itself.
func (d *digits) relative(b, expected byte) byte {
	if from, to := d.kindOf(expected), d.kindOf(b); d.base > 0 && from >= record.Digit && to >= record.Digit {
		return 0xf0 + byte((to-from+d.base)%d.base)
	}
	if b == expected {
		return 0xf0
	}
	return b
}

// makeAbsolute undoes relative for each entry of a list.
func (d *digits) makeAbsolute(list []counts.Entry, expected byte) {
	from := d.kindOf(expected) - record.Digit
	for i := range list {
		switch step := int(list[i].Symbol) - 0xf0; {
		case step >= 0 && step < d.base && from >= 0:
			list[i].Symbol = d.byteOf(record.Digit + from + step - d.base*bit(from+step >= d.base))
		case step == 0:
			list[i].Symbol = expected
		}
	}
}

func (m *mixer) cumulate() {
	d, favourite := &m.digits, m.favourite
	d.size = 0
	for i := range m.panel.size {
		e := &m.panel.experts[i]
		if e.count == e.total {
			continue
		}
		// The favourite is added with the rest, and taken away first.
		l, n := &lanesAbove[d.kinds[favourite]&31], -uint64(e.count)
		l0, l1, l2, l3, l4 := n*l[0], n*l[1], n*l[2], n*l[3], n*l[4]
		for _, entry := range e.list {
			l, n = &lanesAbove[d.kinds[entry.Symbol]&31], uint64(entry.Count)
			l0, l1, l2, l3, l4 = l0+n*l[0], l1+n*l[1], l2+n*l[2], l3+n*l[3], l4+n*l[4]
		}
		c := &d.below[d.size]
		c.lanes[0], c.lanes[1], c.lanes[2], c.lanes[3], c.lanes[4] = l0, l1, l2, l3, l4
		c.id, c.latest = e.id, d.kindOf(e.latestBut(favourite))
		d.size++
	}
}

// split returns where the kinds from low up to high are parted.
func split(low, high int) int {
	switch {
	case low < record.Digit && high > record.Digit:
		return record.Digit
	case low == record.Other:
		return record.Minus
	}
	return (low + high) / 2
}

// weighSplit readies the decision "is the kind middle or above?". It returns
// nil if one side holds nothing but the favourite.
func (m *mixer) weighSplit(depth, low, middle, high int) *decision {
	gone := m.digits.kindOf(m.favourite)
	if gone != record.Other && (low == gone && middle == gone+1 || middle == gone && high == gone+1) {
		return nil
	}
	d := m.newDecision(depth, &m.weights.split[bit(low >= record.Digit)], forSplit)
	for i := range m.digits.size {
		c := &m.digits.below[i]
		// An expert with no counts on either side adds a term of 0, which is then taken back.
		at := c.below(middle)
		yes, no := c.below(high)-at, at-c.below(low)
		d.addCounts(c.id, yes, no, c.latest >= middle)
		d.size -= bit(yes+no == 0)
	}
	// With no other evidence, each kind that is left is as likely as any other.
	d.addMasses(idChain, float64(high-middle-bit(gone >= middle && gone < high)), float64(middle-low-bit(gone >= low && gone < middle && gone != record.Other)))
	if m.digits.forecasting {
		a, b, c := m.parser.Below(low), m.parser.Below(middle), m.parser.Below(high)
		from, to := m.parser.Below(gone), m.parser.Below(gone+1)
		for i := range a {
			yes, no := c[i]-b[i], b[i]-a[i]
			if gone >= middle && gone < high {
				yes -= to[i] - from[i]
			} else if gone >= low && gone < middle {
				no -= to[i] - from[i]
			}
			d.addMasses(m.forecastID()+i, yes, no)
		}
	}
	d.weigh()
	return d
}

// codeKind codes the kind of a byte that is not the favourite.
func (m *mixer) codeKind(ch channel, kind int) int {
	m.cumulate()
	low, high := 0, record.Digit+m.digits.base
	for high-low > 1 {
		middle := split(low, high)
		yes := m.digits.kindOf(m.favourite) == low
		if d := m.weighSplit(m.decided, low, middle, high); d != nil {
			yes = ch.Yes(chanceOf(d.p), kind >= middle)
			d.yes = yes
			m.decided++
		} else {
			yes = yes && middle == low+1
		}
		if yes {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

// spreadKinds shares a probability among the kinds from low up to high, and
// returns the part of the other bytes.
func (m *mixer) spreadKinds(out *[256]float32, p float32, low, high int) (other float32) {
	if high-low == 1 {
		if low == record.Other {
			return p
		}
		out[m.digits.byteOf(low)] += p
		return 0
	}
	middle := split(low, high)
	yes := float32(bit(m.digits.kindOf(m.favourite) == low && middle == low+1))
	if d := m.weighSplit(1, low, middle, high); d != nil {
		yes = d.p
	}
	m.spreadKinds(out, p*yes, middle, high)
	return m.spreadKinds(out, p*(1-yes), low, middle)
}
