package fields

import (
	"bytes"
	"slices"
)

// A column holds what the rows so far have shown of one of a table's columns.
type column struct {
	field   *Field
	classes class
	// decimals is one more than the number of decimals that all its numbers have
	// had, or 0 before the first, or variedDecimals.
	decimals uint8
	// surprises counts the rows whose cell was of a new class.
	surprises uint8

	level      trend
	start, end int // of its cell in the last row
	isLeft     bool
}

const variedDecimals = 255

// toleratedSurprises is the number of rows that go exact before a column is
// taken to hold cells of more than one class.
const toleratedSurprises = 3

const doubtClasses = "a line with text where the other rows have numbers, or the reverse, goes exact"

func (s *Scanner) column(i int) *column {
	t := &s.table
	for n := len(t.columns); n <= i; n++ {
		f := s.names.newField(spelling{column: n + 1})
		if h := t.header; h != nil && !t.isDistrusted && n < len(h.titles) && h.titles[n] != "" {
			f.Name, f.FullName = h.titles[n], h.titles[n]
			f.names = slices.Compact(slices.Sorted(slices.Values(append(f.names, h.names[n]...))))
		}
		t.columns = append(t.columns, column{field: f})
	}
	return &t.columns[i]
}

func (col *column) learn(c *cell, line []byte) {
	if c.class == stamp {
		col.field.points |= groupedPoint(c.text(line))
	}
	if col.classes |= c.class; c.class != number {
		return
	}
	v := &c.value
	col.field.points |= shownPoint(v)
	col.field.Padded = col.field.Padded || v.Padded
	col.level.add(level(v))
	if col.decimals == 0 {
		col.decimals = decimalsCode(c)
	} else if col.decimals != decimalsCode(c) {
		col.decimals = variedDecimals
	}
}

func decimalsCode(c *cell) uint8 { return uint8(min(c.value.Decimals+1, variedDecimals)) }

// align returns the side against which the column's cells stand.
func (col *column) align(c *cell) Alignment {
	if col.end > 0 && (c.start == col.start) != (c.end == col.end) {
		col.isLeft = c.start == col.start
	}
	col.start, col.end = c.start, c.end
	if col.isLeft {
		return Left
	}
	return Right
}

// holdsNoNames reports whether the column has held only times, a counter or readings. Other integers may be names.
func (col *column) holdsNoNames() bool {
	if col.classes == 0 || col.classes&word != 0 {
		return false
	}
	kind := KindOf(col.field.FullName)
	if kind == Count || thingTitles.has([]byte(col.field.FullName)) {
		return col.isClock() || col.level.isCounting()
	}
	return col.isClock() || kind == Measure || col.decimals > 1 || col.classes == stamp || col.level.isCounting()
}

// isStatusWord reports whether a cell has a word in a column of numbers that is not meant for words.
func (col *column) isStatusWord(c *cell, text []byte) bool {
	switch {
	case col.classes != number:
		return false
	case c.class == 0:
		return alarmWords.has(text)
	}
	return c.class == word && (col.holdsNoNames() || bytes.IndexByte(text, ' ') < 0 && isProse(text))
}

// hasNamedReading reports whether the row has a number in a named column.
func (t *table) hasNamedReading() bool {
	for i := range t.cells[:min(len(t.cells), len(t.columns))] {
		if t.cells[i].class == number && t.columns[i].field.isNamed() {
			return true
		}
	}
	return false
}

// fitsClasses reports whether each cell is of a class that its column has held.
// The cells start at column first.
func (s *Scanner) fitsClasses(first int) bool {
	t := &s.table
	if first == 0 && s.startsWithAlarm() {
		return false
	}
	fits, isForgiven := true, false
	for i := range t.cells[:min(len(t.cells), max(len(t.columns)-first, 0))] {
		c, col := &t.cells[i], &t.columns[first+i]
		// Status lines differ from rows in their first cell, and between blanks in any.
		isTelling := (first+i == 0 || t.delimiter == blanks) && t.width != 1
		text := c.text(s.line)
		switch {
		case !isTelling && col.isStatusWord(c, text):
			// It stands for one reading, as "offline" may, only if the others are in their places.
			c.class = 0
			fits = fits && (first > 0 || !t.hasNamedReading() || t.goesOn())
		case c.class == word && first+i == 0 && isTelling && (t.header != nil || t.rows >= settledRows) && col.holdsNoNames() && bytes.IndexByte(text, ':') < 0:
			fits = false // such as the key,value lines below a table, however many they are
		case c.class == 0 || col.classes == 0 || col.classes&c.class != 0:
			if isTelling && c.class == number {
				col.surprises = 0
			}
		case c.class == stamp && !isTelling && col.classes == number && !bytes.ContainsAny(text[1:], ":/-"):
			// It is a number that cannot be read, such as 20.4C or 1,234.5.
		case c.class != word && !isTelling && !isForgiven:
			isForgiven = true // shifted cells would surprise more than one column
		case t.header == nil && t.rows < settledRows && i > 0 && t.cells[0].class == number && !isProse(text):
			// One row has not shown much.
		case t.delimiter != blanks && first == 0 && t.header != nil && !col.isClock() && (!isTelling || !isProse(text)) && t.goesOn():
			// The readings are in their places, so this is an odd name or a note.
		case c.class == word && isTelling && (isProse(text) || bytes.IndexByte(text, ' ') >= 0):
			fits = false
		case col.surprises < toleratedSurprises:
			col.surprises++
			fits = false
		}
	}
	return fits
}

// startsWithAlarm reports whether the first cell has a word such as WARN, in a
// column that is not meant for such words.
func (s *Scanner) startsWithAlarm() bool {
	t := &s.table
	if t.cells[0].class&(number|stamp) != 0 || !hasWord(t.cells[0].text(s.line), alarmWords.has) {
		return false
	}
	if t.cells[0].class == 0 && t.header != nil { // ERR may stand for a reading, but not for the time
		return KindOf(t.header.titles[0]) == Time
	}
	return t.header == nil || !levelTitles.has([]byte(t.header.titles[0]))
}

var levelTitles = newWordSet(`level lvl loglevel severity sev priority prio category action status state event type kind result message msg`)
