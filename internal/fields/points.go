package fields

import (
	"bytes"
	"fmt"
	"regexp"

	"github.com/occ/occ/internal/decimal"
)

// A pointSet holds the decimal points that a field or a table has shown.
type pointSet uint8

const (
	fullStop pointSet = 1 << iota
	comma
)

func pointOf(b byte) pointSet {
	switch b {
	case '.':
		return fullStop
	case ',':
		return comma
	}
	return 0
}

// shownPoint returns the decimal point of a number, unless that could separate thousands.
func shownPoint(value *decimal.Decimal) pointSet {
	if value.MayBeThousands() {
		return 0
	}
	return pointOf(value.Point)
}

// groupedPoint returns the decimal point that goes with the thousands separator
// of a text such as 1,234.5 or 1.234.567, or 0 if it is no such number.
func groupedPoint(text []byte) pointSet {
	text = bytes.TrimLeft(text, "+-")
	first := bytes.IndexAny(text, ".,")
	if first < 1 || first > 3 || pointOf(byteAt(text, first+4)) == 0 || len(bytes.Trim(text, "0123456789.,")) > 0 {
		return 0
	}
	return (fullStop | comma) &^ pointOf(text[first])
}

// checkPoint distrusts a number such as 1,234 unless its field has shown that
// point and no other. For a field that has shown none, suspect has the points
// that are not to be trusted.
func (s *Scanner) checkPoint(n *Number, suspect pointSet) {
	f, point := n.Field, pointOf(n.Value.Point)
	f.points |= shownPoint(&n.Value)
	if n.Value.MayBeThousands() && f.points != point && (f.points != 0 || suspect&point != 0) && f.isNamed() {
		s.distrust(n, fmt.Sprintf("a number such as 1%c234 may or may not have decimals, and goes exact unless its field has shown which", n.Value.Point))
	}
}

// oddNumber matches the spellings of spreadsheets that are not read: 1 234,5, (4.6), −4.6 and 4.6-.
var oddNumber = regexp.MustCompile(`^(?:-?\d{1,3}(?:[ '\x{a0}\x{202f}]\d{3})+(?:[.,]\d+)?|\([\d.,]+\)|−[\d.,]+|[\d.,]+-)$`)

func isOddNumber(text []byte) bool {
	const longest = len("-123 456 789,012345")
	return groupedPoint(text) != 0 || len(text) < longest && hasDigit(text) && oddNumber.Match(text)
}
