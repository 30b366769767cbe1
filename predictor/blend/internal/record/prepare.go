package record

import "math"

// prepare sets up the density for the next byte. It computes the masses of the
// kinds below Digit, and the ranges from which Below computes those of the digits.
func (d *density) prepare(p *Parser) {
	f, c, n := &p.detail.forecaster, &p.cell, &p.cell.number
	if d.cell != c.start+1 {
		x := f.inputs(p)
		d.cell, d.forecasts = c.start+1, f.forecast(&x)
	}
	resolution := 1 / powersOfTen[max(f.decimals, n.decimals)]
	d.setDistributions(f, resolution, n.negative)
	d.count, d.noZero = 0, n.whole == 0 && !f.padded

	// The values from the number so far up to justAbove are that number and no other.
	justAbove := n.magnitude() + float64(min(d.step, resolution)/2)
	var masses [Digit]Masses
	if n.point {
		d.prepareDecimals(&masses, f, n, justAbove)
	} else {
		d.prepareWhole(&masses, f, c, justAbove)
	}
	for kind := range masses {
		for i, mass := range &masses[kind] {
			d.below[kind+1][i] = d.below[kind][i] + mass
		}
	}
	d.ready, d.known = true, 1<<(Digit+1)-1
}

// setDistributions sets the grid, and the location and scale of each distribution.
// Without a lattice, the grid is that of the last decimal, whose unit is resolution.
func (d *density) setDistributions(f *forecaster, resolution float64, negative bool) {
	switch {
	case f.lattice.step != 0:
		d.step = f.lattice.step
	case f.isRagged():
		d.step = resolution / raggedRefinement
	default:
		d.step = resolution
	}
	d.perStep, d.origin = 1/d.step, f.last
	for i := range d.centre {
		d.centre[i] = d.forecasts[i]
		d.perScale[i] = 1 / (float64(errorShare*f.errors[i]) + float64(stepShare*d.step))
		if negative {
			d.centre[i], d.origin = -d.centre[i], -f.last
		}
	}
}

// prepareDecimals handles a number that has its point. Either a digit follows, or the number ends.
func (d *density) prepareDecimals(masses *[Digit]Masses, f *forecaster, n *number, justAbove float64) {
	d.addRange(n.magnitude(), 1/powersOfTen[n.decimals+1])
	mayEnd := n.decimals >= f.decimals
	if f.isRagged() {
		mayEnd = n.decimals > 0
	}
	if mayEnd {
		// The number as it stands takes its mass from the digit 0.
		var above Masses
		d.cdf(&above, justAbove)
		masses[Other].addDifference(&above, &d.ranges[0].start)
		d.ranges[0].start.set(&above)
	}
}

// prepareWhole handles a number that has no point yet, and perhaps no digit.
func (d *density) prepareWhole(masses *[Digit]Masses, f *forecaster, c *cell, justAbove float64) {
	n := &c.number
	sofar := n.magnitude()
	shortest, longest := d.likelyLengths(f, c)
	for length := max(shortest, n.whole+1); length <= longest; length++ {
		width := powersOfTen[length-n.whole-1]
		d.addRange(float64(float64(sofar*10)*width), width)
	}
	var low, high Masses
	switch {
	case n.whole > 0 && n.whole >= shortest: // the whole part may be complete
		d.cdf(&low, sofar)
		if mayEnd := f.isRagged() || f.decimals == 0; mayEnd {
			d.cdf(&high, justAbove)
			masses[Other].addDifference(&high, &low)
			low.set(&high)
		}
		d.cdf(&high, sofar+1)
		masses[Point].addDifference(&high, &low)
	case n.whole == 0 && !n.negative: // a sign or more padding may come first
		d.cdf(&low, 0)
		masses[Minus].addDifference(&low, &cdfAtMinusInfinity)
		if f.isAligned() && !f.padded && shortest > 1 { // a shorter number needs another blank
			d.cdf(&high, powersOfTen[shortest-1])
			masses[Other].addDifference(&high, &low)
		}
	}
}

func (d *density) addRange(low, width float64) {
	r := &d.ranges[d.count]
	r.low, r.width, r.first = low, width, low
	if d.noZero && width > 1 {
		r.first = width
	}
	d.cdf(&r.start, r.first)
	d.count++
}

// likelyLengths returns the numbers of digits that the whole part is likely to have.
func (d *density) likelyLengths(f *forecaster, c *cell) (shortest, longest int) {
	switch {
	case f.padded:
		return f.whole, f.whole
	case f.isAligned():
		length := min(max(f.column-c.lead, 1), maxDigits)
		return length, length
	case c.number.whole > 0 && c.number.digits == 0: // without padding, no digit follows a first 0
		return 1, 1
	}
	length, size := 1, math.Abs(d.forecasts[byRegression])
	for length < maxDigits && size >= powersOfTen[length] {
		length++
	}
	return max(length-1, 1), length + 1
}
