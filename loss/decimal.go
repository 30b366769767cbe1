package loss

import (
	"errors"
	"math"
	"math/bits"
	"strconv"
	"strings"
)

// maxDigits keeps a decimal, and twice any, within 64 bits.
const maxDigits = 18

var powersOfTen = func() (p [maxDigits + 2]uint64) {
	p[0] = 1
	for i := 1; i < len(p); i++ {
		p[i] = 10 * p[i-1]
	}
	return p
}()

// A decimal is a number as it is written: ±digits·10^(exponent−decimals).
type decimal struct {
	sign        byte // '+', '-' or 0
	point       byte // '.', ',' or 0
	digits      uint64
	decimals    int // of digits
	dropped     int // further decimals, which digits has no room for
	whole       int // digits before the point
	padded      bool
	exponent    int
	mantissaEnd int // in the text
}

// parseDecimal reads all of text as a number, with either kind of decimal point.
func parseDecimal(text []byte) (d decimal, ok bool) {
	i := 0
	if len(text) > 0 && (text[0] == '-' || text[0] == '+') {
		d.sign, i = text[0], 1
	}
	d.padded = len(text) > i+1 && text[i] == '0' && isDigit(text[i+1])
	for ; i < len(text); i++ {
		b := text[i]
		switch {
		case (b == '.' || b == ',') && d.point == 0 && i+1 < len(text) && isDigit(text[i+1]):
			d.point = b
			continue
		case !isDigit(b):
		case d.digits < powersOfTen[maxDigits-1]:
			if d.digits = 10*d.digits + uint64(b-'0'); d.point == 0 {
				d.whole++
			} else {
				d.decimals++
			}
			continue
		case d.point != 0:
			d.dropped++
			continue
		}
		break
	}
	if d.mantissaEnd = i; d.whole+d.decimals == 0 || i == len(text) {
		return d, d.whole+d.decimals > 0
	}
	if text[i]|0x20 != 'e' || len(text)-i > 6 {
		return d, false
	}
	var err error
	d.exponent, err = strconv.Atoi(string(text[i+1:]))
	// Rounding up must not take a number beyond what a parser can hold.
	return d, err == nil && d.exponent+d.whole < 308
}

// A tolerance is digits·10^exponent, or that share of each reading.
type tolerance struct {
	digits   uint64
	exponent int
	relative bool
}

func parseTolerance(text string) (tolerance, error) {
	text, relative := strings.CutSuffix(strings.TrimPrefix(text, "±"), "%")
	d, ok := parseDecimal([]byte(strings.TrimSpace(text)))
	switch {
	case !ok:
		return tolerance{}, errors.New("is no number")
	case d.sign == '-' && d.digits > 0:
		return tolerance{}, errors.New("is negative")
	case d.mayBeThousands(','):
		return tolerance{}, errors.New("may or may not have a decimal comma; write it with a full stop or none")
	}
	t := tolerance{d.digits, d.exponent - d.decimals, relative}
	if relative {
		t.exponent -= 2
	}
	return t, nil
}

// divide returns the tolerance divided by n and rounded down, or 0 if n is not positive.
func (t tolerance) divide(n int) tolerance {
	if n <= 0 {
		return tolerance{}
	}
	for t.digits%uint64(n) != 0 && t.digits < powersOfTen[maxDigits-1] {
		t.digits, t.exponent = 10*t.digits, t.exponent-1
	}
	t.digits /= uint64(n)
	return t
}

// mayBeThousands reports whether the point, as in 1,234, could as well part thousands.
func (d *decimal) mayBeThousands(point byte) bool {
	return d.point == point && d.decimals == 3 && d.whole <= 3 && d.exponent == 0 && d.digits >= 1000 && !d.padded
}

// shift returns x·10^n, rounded down, or the largest value if that is more.
func shift(high, low uint64, n int) uint64 {
	for ; n < 0 && high|low != 0; n += min(-n, maxDigits) {
		divisor := powersOfTen[min(-n, maxDigits)]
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

// step returns the widest step, in units of the number's last digit, to whose
// multiples it may be rounded: twice the tolerance. A model finds such a lattice
// only if it stays the same, so for a percentage it is 1, 2 or 5 times a power of ten.
func (t tolerance) step(d *decimal) uint64 {
	var step uint64
	if t.relative {
		high, low := bits.Mul64(2*t.digits, d.digits)
		step = shift(high, low, t.exponent)
	} else {
		step = shift(0, 2*t.digits, t.exponent+d.decimals-d.exponent)
	}
	if step = min(step, 2*powersOfTen[maxDigits]); !t.relative || step == 0 {
		return step
	}
	unit := uint64(1)
	for unit <= step/10 {
		unit *= 10
	}
	return unit * [10]uint64{0, 1, 2, 2, 2, 5, 5, 5, 5, 5}[step/unit]
}

// round moves the number to the nearest multiple of step, and returns how many
// of its decimals that leaves in use.
func (d *decimal) round(step uint64) (decimals int) {
	if d.dropped > 0 {
		step &^= 1 // then the dropped digits cannot change which multiple is nearest
	}
	if d.digits = (d.digits + step/2) / step * step; d.digits == 0 && d.sign == '-' {
		d.sign = 0
	}
	for decimals = d.decimals; decimals > 1 && step%10 == 0; step /= 10 {
		decimals--
	}
	return decimals
}

// appendTo writes the mantissa with so many decimals, and at least so many
// digits before them. The decimals that it leaves out must be zeros.
func (d *decimal) appendTo(text []byte, whole, decimals int) []byte {
	if d.sign != 0 {
		text = append(text, d.sign)
	}
	var room [20]byte
	digits := strconv.AppendUint(room[:0], d.digits, 10)
	for i := min(len(digits)-d.decimals-whole, 0); i < len(digits)-d.decimals+decimals; i++ {
		if i == len(digits)-d.decimals {
			text = append(text, d.point)
		}
		if i >= 0 && i < len(digits) {
			text = append(text, digits[i])
		} else {
			text = append(text, '0')
		}
	}
	return text
}
