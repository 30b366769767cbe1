package loss

import (
	"slices"

	"github.com/occ/occ/internal/decimal"
	"github.com/occ/occ/internal/fields"
)

// naturalBounds are the magnitudes that rounding never crosses: those of
// latitudes, percentages, longitudes, bytes and directions. It never crosses
// zero either, which is a multiple of every step.
var naturalBounds = []uint64{90, 100, 180, 255, 360}

// ceilings are the largest values of shares and of common binary scales.
// Rounding does not pass them upwards.
var ceilings = []uint64{1, 127, 254, 1023, 4095, 32767, 65535}

// markDigits are the digits of the marks for a missing value that are not all
// nines: the limits of integers and floats, which may be scaled as in 327.67;
// the marks of Campbell's loggers and of well logs; NetCDF's fill value; and
// absolute zero.
var markDigits = []uint64{
	32767, 32768, 65535, 8388607, 16777215, 2147483647, 2147483648, 4294967295, 34028235, 3402823, 340282,
	6999, 7999, 7777, 8888, 99925, 996921, 27315,
}

// hugeMagnitude is the power of ten from which a round number, such as 1e20, is a mark.
const hugeMagnitude = 20

// isMark reports whether a number is a common mark for a missing value.
func isMark(d *decimal.Decimal) bool {
	digits, scale := d.Digits, d.Scale()
	if digits == 0 || d.Inexact {
		return false
	}
	for digits%10 == 0 {
		digits, scale = digits/10, scale+1
	}
	nines := digits
	for nines%10 == 9 {
		nines /= 10
	}
	whole := d.Integer()
	switch {
	case scale >= hugeMagnitude && digits == 1:
		return true
	case scale > 0 && d.Exponent == 0: // 990 is no mark
		return false
	case nines == 0: // 99.9 and -9.99, but not 9.9
		return whole >= 99 || d.IsNegative() && whole == 9 && digits >= 999
	}
	return whole >= 100 && slices.Contains(markDigits, digits) || d.IsNegative() && scale == 0 && (digits == 127 || digits == 128)
}

// isSmallMark reports whether a number is -1 or -9. These stay exact too, but
// are such ordinary readings that others may be rounded to them.
func isSmallMark(d *decimal.Decimal) bool {
	return d.IsNegative() && d.Exponent == 0 && !d.Inexact && d.DecimalsInUse() == 0 && (d.Integer() == 1 || d.Integer() == 9)
}

// looksMissing reports whether a rounded reading would be taken for a mark. Those
// below 1,000, such as 99.0, count only in a field that has had a mark: to
// avoid them in any other field cost 14% on a machine's temperature.
func looksMissing(d *decimal.Decimal, f *fields.Field) bool {
	return (f.HasMarks || d.IsNegative() || d.Integer() >= 1000) && isMark(d)
}

// round returns the nearest plausible multiple of step, or the bound that lies
// before it, and the number of decimals to write it with. It reports false if
// the number must stay as it is.
func round(n *fields.Number, step uint64, limits []limit) (rounded decimal.Decimal, decimals int, ok bool) {
	old := &n.Value
	inRange := func(d *decimal.Decimal) bool {
		return !slices.ContainsFunc(n.Names, func(i int) bool { return !limits[i].contains(d) })
	}
	if isMark(old) {
		n.Field.HasMarks = true
		return rounded, 0, false
	}
	if isSmallMark(old) || !inRange(old) {
		return rounded, 0, false
	}
	if old.Dropped > 0 {
		step &^= 1 // then the dropped digits cannot change which multiple is nearest
	}
	rounded = *old
	rounded.Digits, rounded.Inexact = (old.Digits+step/2)/step*step, false
	decimals = old.Decimals
	for s := step; decimals > 1 && s%10 == 0; s /= 10 {
		decimals--
	}

	stopAtNaturalBounds(old, &rounded)
	for _, i := range n.Names {
		if l := &limits[i]; l.low != nil && rounded.Compare(l.low) < 0 {
			stopAt(old, &rounded, l.low)
		} else if l.high != nil && rounded.Compare(l.high) > 0 {
			stopAt(old, &rounded, l.high)
		}
	}
	if looksMissing(&rounded, n.Field) {
		stepBack(old, &rounded, decimals)
	}
	if rounded.Digits == 0 && rounded.Sign == '-' {
		rounded.Sign = 0
	}
	ok = !looksMissing(&rounded, n.Field) && inRange(&rounded) && (!n.Minutes || keepsDegrees(old, &rounded))
	return rounded, max(decimals, rounded.DecimalsInUse()), ok
}

func stopAtNaturalBounds(old, rounded *decimal.Decimal) {
	low, high := min(old.Integer(), rounded.Integer()), max(old.Integer(), rounded.Integer())
	stop := func(bounds []uint64) {
		for _, whole := range bounds {
			if whole < low || whole > high {
				continue
			}
			bound := decimal.Decimal{Sign: old.Sign, Digits: whole}
			if from, to := old.Compare(&bound), rounded.Compare(&bound); to != 0 && from != to {
				stopAt(old, rounded, &bound)
			}
		}
	}
	stop(naturalBounds)
	if rounded.Digits > old.Digits {
		stop(ceilings)
	}
}

// stopAt moves a rounded number back to a bound that lies between it and the old
// number. If the old number has too few decimals to write the bound, it stops short of it.
func stopAt(old, rounded, bound *decimal.Decimal) {
	isUp := rounded.Digits > old.Digits
	rounded.Digits = decimal.Shift(0, bound.Digits, bound.Scale()-old.Scale())
	if !isUp && rounded.Compare(bound) != 0 {
		rounded.Digits = min(rounded.Digits+1, old.Digits)
	}
}

// stepBack moves a rounded number towards the old one by a unit of its last
// written decimal, if that does not pass the old one.
func stepBack(old, rounded *decimal.Decimal, decimals int) {
	unit := decimal.Shift(0, 1, old.Decimals-decimals)
	switch {
	case rounded.Digits > old.Digits && rounded.Digits-old.Digits >= unit:
		rounded.Digits -= unit
	case rounded.Digits < old.Digits && old.Digits-rounded.Digits >= unit:
		rounded.Digits += unit
	}
}

// keepsDegrees reports whether a position of NMEA, written as ddmm.mmm, still
// has its degrees and fewer than 60 minutes.
func keepsDegrees(old, rounded *decimal.Decimal) bool {
	return rounded.Integer()/100 == old.Integer()/100 && rounded.Integer()%100 < 60
}
