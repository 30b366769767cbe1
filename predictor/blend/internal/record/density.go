package record

import (
	"math"
)

// The kinds of byte in a number. The digit d is Digit + d.
const (
	Other = iota
	Minus
	Point
	Digit
)

// Masses are probabilities by each forecast.
type Masses [Forecasts]float64

// A density's scale is these shares of its forecast's mean error and of the lattice's step.
const (
	errorShare = 0.8
	stepShare  = 0.03
)

// A density spreads each forecast over the bytes that may come next: a digit
// gets the mass of all the numbers that would start with it.
type density struct {
	cell  uint32 // the start of the cell that the forecasts are for, plus 1
	ready bool   // the rest is for the next byte

	forecasts      [Forecasts]float64
	centre, spread Masses // mirrored for a negative number; 1 over the scale
	origin, step   float64
	perStep        float64

	// Each range is the numbers of one length that start like the cell.
	ranges [3]struct{ low, digit float64 }
	starts [3]Masses // the mass below each range
	count  int
	noZero bool // a first digit is not 0, but in the shortest range

	known uint16 // a bit for each entry of below
	below [Digit + 11]Masses
}

// Forecasting reports whether Below may be called for the next byte.
func (p *Parser) Forecasting() bool {
	if p.detail == nil || p.time.covers && p.time.alive != 0 {
		return false
	}
	f, n := &p.detail.forecaster, &p.cell.number
	return f.seen > 1 && !n.ended && n.whole+n.decimals < maxDigits-2
}

// InNoise reports whether the next digit is so much finer than the forecast and
// the lattice that neither can tell anything of it, and repeats no field's last.
// The Parser must be Forecasting.
func (p *Parser) InNoise() bool {
	f, n := &p.detail.forecaster, &p.cell.number
	unit := 1 / powersOfTen[n.decimals]
	return n.point && min(f.errors[0], f.errors[1]) > noiseRatio*unit && f.lattice.step < unit/5 &&
		p.views[byPosition].wrong > 0 && p.views[byKey].wrong > 0 && p.main.wrong > 0
}

const noiseRatio = 12

// Below returns the mass of the kinds of byte below kind.
func (p *Parser) Below(kind int) *Masses {
	d := &p.density
	if !d.ready {
		d.prepare(p)
	}
	if d.known&(1<<kind) == 0 {
		d.known |= 1 << kind
		m := d.below[Digit]
		for i, r := range d.ranges[:d.count] {
			low := r.low
			if d.noZero && r.digit > 1 {
				low = r.digit
			}
			if high := r.low + float64(float64(kind-Digit)*r.digit); high > low {
				m.addDifference(d.cdf(high), d.starts[i])
			}
		}
		d.below[kind] = m
	}
	return &d.below[kind]
}

func (m *Masses) addDifference(high, low Masses) {
	for i := range m {
		m[i] += math.Abs(high[i] - low[i]) // rounding could make it negative
	}
}

// cdf returns the mass of the magnitudes below x. Student's t with two degrees
// of freedom has heavy tails, and needs only a square root.
func (d *density) cdf(x float64) (m Masses) {
	x = d.origin + float64((math.Ceil(float64((x-d.origin)*d.perStep)-0.01)-0.5)*d.step)
	for i := range m {
		t := float64((x - d.centre[i]) * d.spread[i])
		m[i] = t / float64(2*math.Sqrt(2+float64(t*t)))
	}
	return m
}

func (d *density) prepare(p *Parser) {
	f, c, n := &p.detail.forecaster, &p.cell, &p.cell.number
	if d.cell != c.start+1 {
		x := f.inputs(p)
		d.cell, d.forecasts = c.start+1, f.forecast(&x)
	}
	ragged := f.ragged > 12
	d.step = f.lattice.step
	resolution := 1 / powersOfTen[max(f.decimals, n.decimals)]
	if d.step == 0 {
		if d.step = resolution; ragged {
			d.step /= 1000
		}
	}
	d.perStep, d.origin = 1/d.step, f.last
	for i := range d.centre {
		d.centre[i] = d.forecasts[i]
		d.spread[i] = 1 / (float64(errorShare*f.errors[i]) + float64(stepShare*d.step))
		if n.negative {
			d.centre[i], d.origin = -d.centre[i], -f.last
		}
	}

	var mass [Digit]Masses
	v := n.magnitude()
	d.count, d.noZero = 0, n.whole == 0 && !f.padded
	// exactly returns the masses below and above the number as it stands.
	exactly := func() (Masses, Masses) { return d.cdf(v), d.cdf(v + float64(min(d.step, resolution)/2)) }
	switch {
	case n.point:
		unit := 1 / powersOfTen[n.decimals+1]
		d.addRange(v, unit)
		if ragged && n.decimals > 0 || !ragged && n.decimals >= f.decimals {
			low, high := exactly()
			mass[Other].addDifference(high, low)
			d.starts[0] = high
		}
	default:
		shortest, longest := d.lengths(p)
		for length := max(shortest, n.whole+1); length <= longest; length++ {
			unit := powersOfTen[length-n.whole-1]
			d.addRange(float64(v*10)*unit, unit)
		}
		switch {
		case n.whole > 0 && n.whole >= shortest:
			low, high := d.cdf(v), d.cdf(v+1)
			if ragged || f.decimals == 0 {
				first := low
				_, low = exactly()
				mass[Other].addDifference(low, first)
			}
			mass[Point].addDifference(high, low)
		case n.whole == 0 && !n.negative:
			zero := d.cdf(0)
			mass[Minus].addDifference(zero, Masses{-0.5, -0.5, -0.5})
			if f.aligned > 128 && !f.padded && shortest > 1 { // a shorter number needs another blank
				mass[Other].addDifference(d.cdf(powersOfTen[shortest-1]), zero)
			}
		}
	}
	for kind, m := range mass {
		d.below[kind+1] = d.below[kind]
		d.below[kind+1].addDifference(m, Masses{})
	}
	d.ready, d.known = true, 1<<(Digit+1)-1
}

func (d *density) addRange(low, digit float64) {
	d.ranges[d.count].low, d.ranges[d.count].digit = low, digit
	if d.noZero && digit > 1 {
		low = digit
	}
	d.starts[d.count] = d.cdf(low)
	d.count++
}

// lengths returns those that the whole part is likely to have.
func (d *density) lengths(p *Parser) (shortest, longest int) {
	f, n := &p.detail.forecaster, &p.cell.number
	switch {
	case f.padded:
		return f.whole, f.whole
	case f.aligned > 128:
		length := min(max(f.column-p.cell.lead, 1), maxDigits)
		return length, length
	case n.whole > 0 && n.digits == 0:
		return 1, 1
	}
	length := 1
	for size := math.Abs(d.forecasts[0]); length < maxDigits && size >= powersOfTen[length]; {
		length++
	}
	return max(length-1, 1), length + 1
}
