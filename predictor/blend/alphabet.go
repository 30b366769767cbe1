package blend

import (
	"github.com/occ/occ/predictor/blend/internal/counts"
	"github.com/occ/occ/predictor/blend/internal/record"
)

// maxKinds is the number of kinds of byte in a hexadecimal number. The kinds are
// record.Other, record.Minus, record.Point, and then the digits in order.
const maxKinds = record.Digit + 16

// An alphabet maps between bytes and their kinds, for one way of writing numbers.
type alphabet struct {
	kindByByte [256]uint8
	byteByKind string
}

// alphabets is indexed by the decimal point, and by the letters that are digits.
var alphabets = func() (all [2][3]alphabet) {
	for i, point := range []string{".", ","} {
		for j, letters := range []string{"", "abcdef", "ABCDEF"} {
			a := &all[i][j]
			a.byteByKind = "\x00-" + point + "0123456789" + letters // record.Other has no one byte
			for kind, b := range []byte(a.byteByKind) {
				a.kindByByte[b] = uint8(kind)
			}
		}
	}
	return all
}()

func alphabetOf(point byte, base int, upper bool) *alphabet {
	return &alphabets[bit(point == ',')][bit(base == 16)*(1+bit(upper))]
}

func (a *alphabet) kindOf(b byte) int    { return int(a.kindByByte[b]) }
func (a *alphabet) byteOf(kind int) byte { return a.byteByKind[kind] }

// firstStep is the symbol that stands for a step of 0 in a relative context. The
// 16 steps take the place of the bytes from 0xf0 up, which are rare in text.
const firstStep = 0xf0

// relative returns the symbol under which b is counted in a relative context. A
// digit becomes its step from the expected digit, modulo the base, so that "one
// more than last time" is learned once for all digits. Any other byte becomes
// the step 0 if it is the expected one, and otherwise stays as it is.
func (d *digits) relative(b, expected byte) byte {
	if from, to := d.kindOf(expected), d.kindOf(b); d.base > 0 && from >= record.Digit && to >= record.Digit {
		return firstStep + byte((to-from+d.base)%d.base)
	}
	if b == expected {
		return firstStep
	}
	return b
}

// makeAbsolute undoes relative for each entry of a list.
func (d *digits) makeAbsolute(list []counts.Entry, expected byte) {
	from := d.kindOf(expected) - record.Digit
	for i := range list {
		switch step := int(list[i].Symbol) - firstStep; {
		case step >= 0 && step < d.base && from >= 0:
			digit := from + step - d.base*bit(from+step >= d.base) // modulo the base, without a division
			list[i].Symbol = d.byteOf(record.Digit + digit)
		case step == 0:
			list[i].Symbol = expected
		}
	}
}
