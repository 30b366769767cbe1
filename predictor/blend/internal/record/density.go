package record

import "math"

// The kinds of byte in a number, in the order in which Below accumulates them.
// The kind of the digit d is Digit + d.
const (
	Other = iota // any byte that is not part of a number
	Minus
	Point
	Digit
	// DecimalKinds is the number of kinds in a decimal number.
	DecimalKinds = Digit + 10
)

// Masses holds one probability for each forecast.
type Masses [Forecasts]float64

// A density turns each forecast of a value into probabilities for the next byte.
// It centres a Student's t distribution on the forecast, and gives each byte
// the mass of all the numbers whose text would continue with it. After "2", for
// example, the digit 3 gets the mass from 23 to 24 and from 230 to 240, and the
// point gets the mass from 2 to 3. The masses are not normalised.
//
// It works on magnitudes: after a minus sign, the forecasts are mirrored.
type density struct {
	cell      uint32 // 1 + the start of the cell for which forecasts was computed
	forecasts [Forecasts]float64

	ready bool // the fields below are those of the next byte

	centre, perScale Masses // the location of each distribution, and 1 over its scale

	// The values that can occur are origin plus a multiple of step.
	origin, step, perStep float64

	// The next digit's intervals, for each length that the whole part may have.
	ranges [maxLengths]digitRange
	count  int
	noZero bool // the next digit is the first, which is 0 only if the whole part has one digit

	below [DecimalKinds + 1]Masses // the results of Below
	known uint16                   // a bit for each of them that has been computed
}

// maxLengths is how many lengths of the whole part are considered: the
// forecast's, one less and one more.
const maxLengths = 3

// A digitRange is ten adjacent intervals of values, one for each next digit.
type digitRange struct {
	low, width float64 // the digit d has the values from low + d·width to low + (d+1)·width
	first      float64 // the least value that can occur: low, unless a leading 0 is ruled out
	start      Masses  // the cdf at first
}

const (
	// The scale of a distribution is errorShare of its forecast's mean error, plus
	// stepShare of the step, which keeps the scale above 0 if forecasts are exact.
	errorShare = 0.8
	stepShare  = 0.03
	// A field with a varying number of decimals is taken to have up to three more than have been seen.
	raggedRefinement = 1000
	// gridSlack, in steps, keeps a value that is on the grid from being moved to
	// the next point by a rounding error.
	gridSlack = 0.01

	// maxForecastDigits ends forecasting before the rounding errors of a float64 reach the next digit.
	maxForecastDigits = maxDigits - 2

	// Digits are noise once the mean error is noiseRatio times the unit of the
	// last digit so far, provided that the next digit has latticeRatio or more
	// points of the lattice to choose from.
	noiseRatio   = 12
	latticeRatio = 5
)

// Forecasting reports whether Below and InNoise may be called for the next byte.
func (p *Parser) Forecasting() bool {
	if p.detail == nil || p.time.covers && p.time.alive != 0 {
		return false
	}
	f, n := &p.detail.forecaster, &p.cell.number
	return f.seen > 1 && !n.ended && n.whole+n.decimals < maxForecastDigits
}

// InNoise reports whether the next decimal is as good as random: it is too fine
// for the forecasts or the lattice to say anything about it, and the number
// already differs from the previous ones of its fields. The caller can then save
// the time of computing masses.
func (p *Parser) InNoise() bool {
	f, n := &p.detail.forecaster, &p.cell.number
	unit := 1 / powersOfTen[n.decimals]
	return n.point && min(f.errors[byRegression], f.errors[byStep]) > noiseRatio*unit && f.lattice.step < unit/latticeRatio &&
		p.views[byPosition].wrong > 0 && p.views[byKey].wrong > 0 && p.main.wrong > 0
}

// Below returns the total mass of the kinds of byte below kind, which is at most
// DecimalKinds. The result is valid until the next Push. Masses of digits are
// computed on demand, since coding a byte needs only a few of them.
//
// The totals need not rise with kind: for a number that is off the grid, a digit's
// interval can overlap that of the number as it stands.
func (p *Parser) Below(kind int) *Masses {
	d := &p.density
	if !d.ready {
		d.prepare(p)
	}
	if d.known&(1<<kind) == 0 {
		d.known |= 1 << kind
		m := &d.below[kind]
		m.set(&d.below[Digit])
		for i := range d.count {
			r := &d.ranges[i]
			if high := r.low + float64(float64(kind-Digit)*r.width); high > r.first {
				var end Masses
				d.cdf(&end, high)
				m.addDifference(&end, &r.start)
			}
		}
	}
	return &d.below[kind]
}

// set copies masses one at a time. An assignment would load two at once, which
// stalls the CPU if they have just been stored separately. For the same reason
// Masses are passed by pointer.
func (m *Masses) set(from *Masses) {
	for i := range m {
		m[i] = from[i]
	}
}

func (m *Masses) addDifference(high, low *Masses) {
	for i := range m {
		m[i] += math.Abs(high[i] - low[i]) // rounding could make it negative
	}
}

// cdf sets m to the mass of the grid's values below x, minus 1/2. Only differences
// are used, so the constant does not matter. Each point of the grid has the mass
// within half a step of it.
//
// The distribution is Student's t with two degrees of freedom. Its heavy tails
// keep outliers cheap, and it needs only a square root, which IEEE 754 defines exactly.
func (d *density) cdf(m *Masses, x float64) {
	nextPoint := math.Ceil(float64((x-d.origin)*d.perStep) - gridSlack)
	x = d.origin + float64((nextPoint-0.5)*d.step)
	for i := range m {
		t := float64((x - d.centre[i]) * d.perScale[i])
		m[i] = t / float64(2*math.Sqrt(2+float64(t*t)))
	}
}

// cdfAtMinusInfinity is the limit of cdf.
var cdfAtMinusInfinity = Masses{-0.5, -0.5, -0.5}
