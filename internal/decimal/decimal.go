// Package decimal reads and writes numbers in exact decimal arithmetic, and
// keeps the form in which they were written.
package decimal

import (
	"cmp"
	"math"
	"math/bits"
	"strconv"
)

// MaxDigits keeps the digits of a Decimal, and twice them, within 64 bits.
const MaxDigits = 18

// maxMagnitude keeps a number that is rounded up within the range of a float64.
const maxMagnitude = 308

var powersOfTen = func() (p [MaxDigits + 2]uint64) {
	p[0] = 1
	for i := 1; i < len(p); i++ {
		p[i] = 10 * p[i-1]
	}
	return p
}()

// Pow10 returns 10 to the power n, for n from 0 to MaxDigits+1.
func Pow10(n int) uint64 { return powersOfTen[n] }

// A Decimal is a number as it is written: ±Digits·10^(Exponent−Decimals).
type Decimal struct {
	Sign     byte // '+', '-' or 0
	Point    byte // '.', ',' or 0
	Padded   bool // it has leading zeros
	Inexact  bool // a dropped decimal is not zero
	Digits   uint64
	Whole    int // the number of digits before the point
	Decimals int // the number of Digits after the point
	Dropped  int // further decimals, for which Digits has no room
	Exponent int
	// MantissaEnd is the length of the text before the exponent.
	MantissaEnd int
}

// Parse reads all of text as a number, with either kind of decimal point.
func Parse(text []byte) (d Decimal, ok bool) {
	i := 0
	if len(text) > 0 && (text[0] == '-' || text[0] == '+') {
		d.Sign, i = text[0], 1
	}
	d.Padded = len(text) > i+1 && text[i] == '0' && isDigit(text[i+1])
	for ; i < len(text); i++ {
		b := text[i]
		if (b == '.' || b == ',') && d.Point == 0 && i+1 < len(text) && isDigit(text[i+1]) {
			d.Point = b
		} else if !isDigit(b) || !d.addDigit(b) {
			break
		}
	}
	d.MantissaEnd = i
	if d.Whole+d.Decimals == 0 || i == len(text) {
		return d, d.Whole+d.Decimals > 0
	}
	if text[i] != 'e' && text[i] != 'E' || len(text)-i > len("e+0000") {
		return d, false
	}
	var err error
	d.Exponent, err = strconv.Atoi(string(text[i+1:]))
	return d, err == nil && d.Exponent+d.Whole < maxMagnitude
}

// addDigit reports false if the whole part has grown too long.
func (d *Decimal) addDigit(b byte) bool {
	if d.Digits >= powersOfTen[MaxDigits-1] {
		d.Dropped++
		d.Inexact = d.Inexact || b != '0'
		return d.Point != 0
	}
	d.Digits = 10*d.Digits + uint64(b-'0')
	if d.Point == 0 {
		d.Whole++
	} else {
		d.Decimals++
	}
	return true
}

func isDigit(b byte) bool { return '0' <= b && b <= '9' }

// Scale returns the power of ten of the number's last digit.
func (d *Decimal) Scale() int { return d.Exponent - d.Decimals }

// IsNegative reports whether the number is below zero.
func (d *Decimal) IsNegative() bool { return d.Sign == '-' && d.Digits > 0 }

// Integer returns the whole part of the number's magnitude, or the largest uint64 if that is less.
func (d *Decimal) Integer() uint64 { return Shift(0, d.Digits, d.Scale()) }

// MayBeThousands reports whether the point, as in 1,234, could as well separate thousands.
func (d *Decimal) MayBeThousands() bool {
	return d.Decimals == 3 && d.Whole <= 3 && d.Exponent == 0 && d.Digits >= 1000 && !d.Padded
}

// Compare returns -1, 0 or 1 as d is less than, equal to or greater than other.
func (d *Decimal) Compare(other *Decimal) int {
	sign := 1
	if d.IsNegative() {
		sign = -1
	}
	if d.IsNegative() != other.IsNegative() {
		return sign
	}
	scale := min(d.Scale(), other.Scale())
	order := cmp.Compare(Shift(0, d.Digits, d.Scale()-scale), Shift(0, other.Digits, other.Scale()-scale))
	if order == 0 && d.Inexact {
		order = 1
	}
	return sign * order
}

// Shift returns the 128-bit number (high, low) times 10^n, rounded down, or the
// largest uint64 if that is less.
func Shift(high, low uint64, n int) uint64 {
	for ; n < 0 && high|low != 0; n += min(-n, MaxDigits) {
		divisor := powersOfTen[min(-n, MaxDigits)]
		low, _ = bits.Div64(high%divisor, low, divisor)
		high /= divisor
	}
	for ; n > 0 && high == 0 && low != 0; n-- {
		high, low = bits.Mul64(low, 10)
	}
	if high != 0 {
		return math.MaxUint64
	}
	return low
}

// DecimalsInUse returns the number of decimals up to the last that is not zero.
func (d *Decimal) DecimalsInUse() int {
	n := d.Decimals
	for digits := d.Digits; n > 0 && digits%10 == 0; digits /= 10 {
		n--
	}
	return n
}

// AppendMantissa writes the number without its exponent, with at least whole
// digits before the point and exactly decimals after it. The decimals that it
// leaves out must be zeros.
func (d *Decimal) AppendMantissa(text []byte, whole, decimals int) []byte {
	if d.Sign != 0 {
		text = append(text, d.Sign)
	}
	var room [20]byte
	digits := strconv.AppendUint(room[:0], d.Digits, 10)
	point := len(digits) - d.Decimals
	for i := min(point-whole, 0); i < point+decimals; i++ {
		if i == point {
			text = append(text, d.Point)
		}
		if i >= 0 && i < len(digits) {
			text = append(text, digits[i])
		} else {
			text = append(text, '0')
		}
	}
	return text
}
