package fields

import (
	"bytes"
	"strings"

	"github.com/occ/occ/internal/decimal"
)

// blanks stands for the delimiter of a table whose cells are separated by runs of blanks.
const blanks = ' '

// delimiters are those that a line may have. An earlier one wins, because a
// comma may be a decimal point.
const delimiters = "\t;|,"

// A cell is the position of its text, without quotes and the blanks around it.
type cell struct {
	start, end int
	quoted     bool
	padded     bool // with more blanks than a delimiter needs

	// These are set by classify.
	class class
	value decimal.Decimal
}

func (c *cell) text(line []byte) []byte { return line[c.start:c.end] }

// A class is a kind of cell, or a set of such kinds. An empty cell, or a mark
// for a missing value, has none.
type class uint8

const (
	number class = 1 << iota
	stamp        // it starts with a digit but is no number, as a date does
	word
)

func classify(cells []cell, line []byte) {
	for i := range cells {
		c := &cells[i]
		text := c.text(line)
		var ok bool
		switch c.value, ok = decimal.Parse(text); {
		case ok:
			c.class = number
		case isMissing(text):
			c.class = 0
		case isDigit(text[0]) || !isLetter(text[0]) && isDigit(byteAt(text, 1)):
			c.class = stamp
		default:
			c.class = word
		}
	}
}

// count returns how many of the cells are of a class.
func count(cells []cell, of class) (n int) {
	for i := range cells {
		if cells[i].class&of != 0 {
			n++
		}
	}
	return n
}

// delimiterOf returns the delimiter that a line seems to have.
func delimiterOf(line []byte) byte {
	best, quoted := len(delimiters), false
	for _, b := range bytes.TrimRight(line, " \t") {
		if b == '"' {
			quoted = !quoted
		} else if i := strings.IndexByte(delimiters[:best], b); i >= 0 && !quoted {
			best = i
		}
	}
	return (delimiters + " ")[best]
}

// split appends the cells of line[from:], and reports whether the last has an open quote.
func split(cells []cell, line []byte, from int, delimiter byte) (_ []cell, open bool) {
	isPad := func(i int) bool { return isBlank(line[i]) && (line[i] != delimiter || delimiter == blanks) }
	for i := from; i <= len(line); i++ {
		c := cell{start: i}
		for c.start < len(line) && isPad(c.start) {
			c.start++
		}
		if delimiter == blanks && c.start == len(line) {
			break
		}
		lead := c.start - i
		if i = c.start; i < len(line) && line[i] == '"' {
			if i = closingQuote(line, i+1); i < 0 {
				return append(cells, cell{start: c.start, end: len(line)}), true
			}
			c.quoted = true
		}
		for i < len(line) && line[i] != delimiter && (delimiter != blanks || line[i] != '\t') {
			i++
		}
		for c.end = i; c.end > c.start && isPad(c.end-1); {
			c.end--
		}
		if c.quoted = c.quoted && line[c.end-1] == '"'; c.quoted {
			c.start, c.end = c.start+1, c.end-1
		} else {
			c.padded = c.end < i || lead > 1 || lead == 1 && (delimiter == blanks || len(cells) == 0)
		}
		cells = append(cells, c)
	}
	return cells, false
}

// closingQuote returns the position of the first quote from i on that is not doubled, or -1.
func closingQuote(line []byte, i int) int {
	for ; i < len(line); i++ {
		if line[i] == '"' {
			if i+1 == len(line) || line[i+1] != '"' {
				return i
			}
			i++
		}
	}
	return -1
}

// filled returns how many cells there are up to the last that is not empty.
func filled(cells []cell) int {
	n := len(cells)
	for n > 0 && cells[n-1].start == cells[n-1].end {
		n--
	}
	return n
}

func isPadded(cells []cell) bool {
	for i := range cells {
		if cells[i].padded {
			return true
		}
	}
	return false
}
