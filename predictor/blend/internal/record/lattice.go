package record

import "math"

// A lattice is the largest step of which a field's latest changes are all
// multiples. It is what makes rounded readings cheap.
type lattice struct {
	step         float64 // 0 if there is none
	older, newer int64   // the divisors of the last block of changes and of this one
	changes      int
	decimals     int // of the divisors' unit
}

const (
	latticeBlock = 24
	latticeProof = 5 // changes before a lattice is believed
)

func (l *lattice) learn(change float64, whole int) {
	if decimals := min(9, maxDigits-whole); decimals != l.decimals {
		*l = lattice{decimals: decimals}
	}
	units := int64(min(math.Floor(float64(math.Abs(change)*powersOfTen[l.decimals])+0.5), 1e18))
	if units == 0 {
		return
	}
	l.newer = gcd(units, l.newer)
	l.step = 0
	if divisor := gcd(l.newer, l.older); l.changes >= latticeProof && divisor > 1 {
		l.step = float64(divisor) / powersOfTen[l.decimals]
	}
	if l.changes++; l.changes%latticeBlock == 0 {
		l.older, l.newer, l.changes = l.newer, 0, latticeBlock
	}
}

func gcd(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
