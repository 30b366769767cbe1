package fields

import (
	"bytes"
	"slices"

	"github.com/occ/occ/internal/decimal"
)

// settledRows is the number of rows after which a table with no header keeps
// its shape against stray lines. Its first row may have been a title.
const settledRows = 2

// A rival is a shape other than the table's, and the number of successive rows that had it.
type rival struct {
	Delimiter   byte
	Width, Rows int
}

// add notes a row, and returns the length of the run that it ends.
func (r *rival) add(delimiter byte, width int) int {
	if r.Delimiter != delimiter || r.Width != width {
		*r = rival{delimiter, width, 0}
	}
	r.Rows++
	return r.Rows
}

// scanHeaderlessRow reports whether a line has the shape of the rows before it,
// or shows a new one, and reads it if so.
func (s *Scanner) scanHeaderlessRow() bool {
	t := &s.table
	delimiter := delimiterOf(s.line)
	if !hasDigit(s.line) {
		return false
	}
	if delimiter == ',' && hasOnlyDecimalCommas(s.line) {
		s.doubtRow("commas such as those of 1,5 2,5 may separate cells or decimals; with no header, such lines go exact")
		return false
	}
	// Another delimiter may be only the text of a cell.
	sameWidth := t.width > 0 && s.splitRow(t.delimiter) && len(t.cells) == t.width
	switch {
	case sameWidth && (delimiter == t.delimiter || t.rows >= settledRows) && s.fitsClasses(0):
		t.rows = min(t.rows+1, settledRows)
	case sameWidth && t.rows >= settledRows && t.width > 1:
		s.doubtRow(doubtClasses)
		return false
	case !s.splitRow(delimiter) || !s.changeShape(delimiter):
		if sameWidth && delimiter != t.delimiter {
			s.doubtRow("with no header, a line that does not show which delimiter separates its cells goes exact")
		} else if t.width > 0 || delimiter != blanks {
			s.doubtRow("with no header, a line whose cells are not like those of the rows before it goes exact")
		}
		return false
	}
	if t.isOpen && t.delimiter != blanks {
		s.openQuotedCell()
	}
	return s.takeRow()
}

// changeShape reports whether enough successive rows have had the line's shape
// to make it the table's, and does that if so.
func (s *Scanner) changeShape(delimiter byte) bool {
	t := &s.table
	hasText := count(t.cells, word) > 0
	isSentence := delimiter == blanks && slices.ContainsFunc(t.cells, func(c cell) bool {
		return c.class == word && (proseWords.has(c.text(s.line)) || twoFacedWords.has(c.text(s.line)))
	})
	if s.startsWithAlarm() || isSentence && 2*count(t.cells, word) > len(t.cells) {
		return false
	}
	needed := settledRows + 1
	switch {
	case t.width == 0 && s.nmea.firstKind != nil: // a stray line among sentences is no table
	case t.width == 0 && (delimiter != blanks || !hasText):
		needed = 1
	case t.rows < settledRows:
		needed = settledRows
	case delimiter != t.delimiter && len(t.cells) == t.width && !hasText:
		needed = 1
	}
	rows := t.rival.add(delimiter, len(t.cells))
	if rows < needed {
		return false
	}
	if t.width == 0 && rows > 1 && s.names.hasColumns {
		s.result.Remarks = append(s.result.Remarks, "with no header, the line above went exact, since one line of words and numbers need not be a row")
	}
	*t = table{delimiter: delimiter, width: len(t.cells), rows: min(rows, settledRows), candidates: t.candidates, cells: t.cells, isOpen: t.isOpen}
	return true
}

// hasOnlyDecimalCommas reports whether blanks could separate a line's cells, with each comma inside a number.
func hasOnlyDecimalCommas(line []byte) bool {
	words := 0
	for word := range bytes.FieldsSeq(line) {
		if _, ok := decimal.Parse(word); !ok && bytes.IndexByte(word, ',') >= 0 {
			return false
		}
		words++
	}
	return words > 1
}
