package loss

import (
	"errors"
	"fmt"
	"math/bits"
	"strings"

	"github.com/occ/occ/internal/decimal"
)

// A limit says how far the readings of the fields that a name matches may move.
type limit struct {
	name      string
	tolerance tolerance
	low, high *decimal.Decimal // the ends of the range, or nil where it is open
}

// parseLimit reads NAME=TOLERANCE or NAME=TOLERANCE:LOW..HIGH.
func parseLimit(text string) (l limit, err error) {
	at := strings.LastIndexByte(text, '=')
	if l.name = strings.TrimSpace(text[:max(at, 0)]); l.name == "" {
		return l, fmt.Errorf("loss: %q is not of the form NAME=TOLERANCE, such as temp=0.05", text)
	}
	amount, span, hasRange := strings.Cut(text[at+1:], ":")
	if l.tolerance, err = parseTolerance(strings.TrimSpace(amount)); err != nil {
		return l, fmt.Errorf("loss: the tolerance in %q %w", text, err)
	}
	if hasRange {
		if err := l.parseRange(span); err != nil {
			return l, fmt.Errorf("loss: the range in %q %w", text, err)
		}
	}
	return l, nil
}

func (l *limit) parseRange(text string) (err error) {
	low, high, ok := strings.Cut(text, "..")
	if !ok || strings.HasPrefix(high, ".") || strings.TrimSpace(low+high) == "" {
		return errors.New("is not of the form LOW..HIGH, such as -40..85")
	}
	if l.low, err = parseEnd(low); err != nil {
		return err
	}
	if l.high, err = parseEnd(high); err != nil {
		return err
	}
	if l.low != nil && l.high != nil && l.low.Compare(l.high) > 0 {
		return errors.New("ends below its start")
	}
	return nil
}

func parseEnd(text string) (*decimal.Decimal, error) {
	if strings.TrimSpace(text) == "" {
		return nil, nil
	}
	end, err := parseNumber(text)
	if err != nil {
		return nil, fmt.Errorf("has the end %q, which %w", text, err)
	}
	return &end, nil
}

func parseNumber(text string) (decimal.Decimal, error) {
	d, ok := decimal.Parse([]byte(strings.TrimSpace(text)))
	switch {
	case !ok:
		return d, errors.New("is no number")
	case d.Point == ',' && d.MayBeThousands():
		return d, errors.New("may or may not have a decimal comma; write it with a full stop or none")
	}
	return d, nil
}

// contains reports whether a number is within the limit's range.
func (l *limit) contains(d *decimal.Decimal) bool {
	return (l.low == nil || d.Compare(l.low) >= 0) && (l.high == nil || d.Compare(l.high) <= 0)
}

// A tolerance is digits·10^exponent, or that share of each reading.
type tolerance struct {
	digits   uint64
	exponent int
	relative bool
}

func parseTolerance(text string) (tolerance, error) {
	text, relative := strings.CutSuffix(strings.TrimPrefix(text, "±"), "%")
	d, err := parseNumber(text)
	if err == nil && d.IsNegative() {
		err = errors.New("is negative")
	}
	t := tolerance{d.Digits, d.Scale(), relative}
	if relative {
		t.exponent -= 2
	}
	return t, err
}

// divide returns the tolerance divided by n and rounded down, or 0 if n is not positive.
func (t tolerance) divide(n int) tolerance {
	if n <= 0 {
		return tolerance{}
	}
	for t.digits%uint64(n) != 0 && t.digits < decimal.Pow10(decimal.MaxDigits-1) {
		t.digits, t.exponent = 10*t.digits, t.exponent-1
	}
	t.digits /= uint64(n)
	return t
}

// step returns the widest step, in units of the number's last digit, to whose
// multiples it may be rounded: twice the tolerance. A model learns such a lattice
// only if it stays the same, so for a percentage it is 1, 2 or 5 times a power of ten.
func (t tolerance) step(d *decimal.Decimal) uint64 {
	var step uint64
	if t.relative {
		high, low := bits.Mul64(2*t.digits, d.Digits)
		step = decimal.Shift(high, low, t.exponent)
	} else {
		step = decimal.Shift(0, 2*t.digits, t.exponent-d.Scale())
	}
	step = min(step, 2*decimal.Pow10(decimal.MaxDigits))
	if !t.relative || step == 0 {
		return step
	}
	unit := uint64(1)
	for unit <= step/10 {
		unit *= 10
	}
	return unit * [10]uint64{0, 1, 2, 2, 2, 5, 5, 5, 5, 5}[step/unit]
}

// decimals returns how many decimals the multiples of an absolute tolerance's step have.
func (t tolerance) decimals() int {
	decimals := -t.exponent
	for step := 2 * t.digits; step%10 == 0 && step > 0; step /= 10 {
		decimals--
	}
	return min(decimals, decimal.MaxDigits)
}
