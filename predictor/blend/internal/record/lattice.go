package record

import "math"

// A lattice finds the grid on which a field's values lie, such as the multiples
// of 0.25. Its step is the greatest common divisor of the recent changes.
// Knowing it rules out most digits, which is what makes rounded readings cheap.
//
// A divisor can only shrink, so it is taken over two blocks of changes: the last
// complete one and the current one. A value off the grid is thus forgotten
// within two blocks.
type lattice struct {
	step         float64 // 0 if no grid is known
	older, newer int64   // the divisors of the two blocks, in units of 10^-decimals
	changes      int     // counts up to latticeBlock, and from then on cycles between that and twice that
	decimals     int
}

const (
	// latticeBlock is the number of changes in a block.
	latticeBlock = 24
	// latticeProof is how many changes must come before the one that sets a step.
	// Fewer could share a divisor by chance.
	latticeProof = 5
	// latticeDecimals sets the unit in which changes are integers: 10^-9, or
	// coarser if a float64 cannot hold that many digits of the values.
	latticeDecimals = 9
	// maxUnits keeps a change within an int64.
	maxUnits = 1e18
)

// learn takes the change to a value that has whole digits before its point.
func (l *lattice) learn(change float64, whole int) {
	if decimals := min(latticeDecimals, maxDigits-whole); decimals != l.decimals {
		*l = lattice{decimals: decimals}
	}
	units := int64(min(math.Floor(float64(math.Abs(change)*powersOfTen[l.decimals])+0.5), maxUnits))
	if units == 0 {
		return
	}
	l.newer = gcd(units, l.newer)
	l.step = 0
	if divisor := gcd(l.newer, l.older); l.changes >= latticeProof && divisor > 1 {
		l.step = float64(divisor) / powersOfTen[l.decimals]
	}
	l.changes++
	if l.changes%latticeBlock == 0 {
		l.older, l.newer, l.changes = l.newer, 0, latticeBlock
	}
}

func gcd(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
