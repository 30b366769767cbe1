package loss

import (
	"bytes"
	"slices"
)

// A shape is all that shows which rows belong together in a table with no header.
type shape struct {
	delimiter byte
	cells     int
}

// fitsBare splits a line under no header, and reports whether it is a row whose columns can be counted.
func (t *table) fitsBare(r *rounder, line []byte, from int) (fits, open bool) {
	before, delimiter, doubt := t.bare, delimiterOf(line[from:]), ""
	if r.isSentence {
		delimiter = ',' // the payloads of AIS have semicolons
	} else if delimiter != before.delimiter && before.cells > 1 && t.isNamed() {
		// The new delimiter may be only the text of a cell. One line before may have been a title.
		if t.cells, _ = split(t.cells[:0], line, from, before.delimiter); len(t.cells) == before.cells && t.isSettled {
			delimiter = before.delimiter
		} else if len(t.cells) == before.cells {
			doubt = "with no header, a line that does not show which delimiter parts its cells goes exact"
		}
	}
	t.cells, open = split(t.cells[:0], line, from, delimiter)
	t.bare = shape{delimiter, len(t.cells)}
	t.isSettled = t.bare == before
	switch {
	case delimiter == blanks: // prose has blanks too
		isText := func(c cell) bool { return line[c.start] > '9' }
		return t.bare.cells == before.cells && !bytes.Contains(line, []byte("=")) || !slices.ContainsFunc(t.cells, isText), open
	case before.cells == 0 && slices.ContainsFunc(t.candidates, func(h header) bool { return h.delimiter == delimiter }):
		t.bare.cells, doubt = 0, "the rows have not as many cells as the header, as with decimal commas that lack quotes, and go exact"
	case delimiter == ',' && hasOnlyDecimalCommas(line[from:]):
		doubt = "commas such as those of 1,5 2,5 may part cells or decimals; with no header, such lines go exact"
	}
	if doubt != "" && len(r.rule.limits) > 0 {
		r.note(doubt)
	}
	return doubt == "", open
}

// hasOnlyDecimalCommas reports whether blanks could part a line's cells, with each comma inside a number.
func hasOnlyDecimalCommas(line []byte) bool {
	words := 0
	for word := range bytes.FieldsSeq(line) {
		if _, ok := parseDecimal(word); !ok && bytes.IndexByte(word, ',') >= 0 {
			return false
		}
		words++
	}
	return words > 1
}
