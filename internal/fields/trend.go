package fields

import "github.com/occ/occ/internal/decimal"

// A trend follows the whole parts of a column's numbers. Where words cannot
// tell whether a table goes on, its readings often can. It is not saved,
// since a saved state should change only when the structure does.
type trend struct {
	isKnown bool
	last    int64
	jump    int64 // the largest recent difference between two successive numbers
}

// jumpMemory is about the number of rows for which a jump is remembered.
const jumpMemory = 16

// level returns the whole part of a number, capped so that differences cannot overflow.
func level(v *decimal.Decimal) int64 {
	n := int64(min(v.Integer(), 1<<60))
	if v.IsNegative() {
		return -n
	}
	return n
}

func (t *trend) add(n int64) {
	if t.isKnown {
		t.jump = max(t.jump-(t.jump+jumpMemory-1)/jumpMemory, abs(n-t.last))
	}
	t.last, t.isKnown = n, true
}

// expects reports whether n is within 1, a fifth, or two recent jumps of the last number.
func (t *trend) expects(n int64) bool {
	return t.isKnown && abs(n-t.last) <= max(1, max(abs(n), abs(t.last))/5, 2*t.jump)
}

func abs(n int64) int64 { return max(n, -n) }

// isClock reports whether the column's title is that of a time or a record's number.
func (col *column) isClock() bool {
	return KindOf(col.field.FullName) == Time || recordTitles.has([]byte(col.field.FullName))
}

var recordTitles = newWordSet(`t n # seq sequence index idx record rec row sample step`)

// ticks reports whether the column is a clock, and a cell has its form and has not gone back.
func (col *column) ticks(c *cell) bool {
	return col.isClock() && (c.class == stamp && col.classes == stamp ||
		c.class == number && col.decimals == decimalsCode(c) && level(&c.value) >= col.level.last)
}

// hasForm reports whether a number has as many decimals as all others of the column.
func (col *column) hasForm(c *cell) bool {
	return col.decimals == variedDecimals || col.decimals == decimalsCode(c)
}

// goesOn reports whether the row has a named reading, and all its readings are
// of the form and the size that their columns have had.
func (t *table) goesOn() bool {
	hasNamed := false
	for i := range t.cells[:min(len(t.cells), len(t.columns))] {
		c, col := &t.cells[i], &t.columns[i]
		if c.class != number || col.decimals == 0 {
			continue
		}
		isReading := col.field.isNamed() || c.value.Decimals > 0 && !col.isClock()
		if !col.hasForm(c) || isReading && !col.level.expects(level(&c.value)) {
			return false
		}
		hasNamed = hasNamed || col.field.isNamed()
	}
	return hasNamed
}

// resembles reports whether a row after a line of text is like the rows before
// it. Its numbers must have as many decimals. If the text may well be a header,
// the readings must also go on as before.
func (t *table) resembles(text *header) bool {
	// A new header would still call a clock that goes on by a name for a time.
	isSentence := t.namesTheClock(text) ||
		text.prose > 0 && KindOf(text.titles[0]) == Measure && len(t.columns) > 0 && t.columns[0].ticks(&t.cells[0])
	// Units belong below a header, so between rows they may be one.
	mayBeHeader := text.mayBeHeader() || text.isUnits() && len(t.columns) > 0 && count(text.cells, word) > 1
	hasNoGaps := text.timeFirst || count(text.cells, number|stamp|word) == len(text.cells)
	if mayBeHeader && hasNoGaps && !isSentence && !text.isFragment {
		return t.goesOn() || len(t.columns) > 0 && !t.hasNamedColumn()
	}
	for i := range t.cells[:min(len(t.cells), len(t.columns))] {
		if c, col := &t.cells[i], &t.columns[i]; c.class == number && col.decimals != 0 && !col.hasForm(c) {
			return false
		}
	}
	return true
}

// maxRowNames bounds the names that are remembered, and maxRowName their length.
const maxRowNames, maxRowName = 256, 64

// noteRowName remembers the name with which a row starts. If a line that may have
// been a header started with it, that was a row, and the titles hold again.
func (s *Scanner) noteRowName() {
	t := &s.table
	name := t.cells[0].text(s.line)
	if t.cells[0].class != word || len(name) > maxRowName {
		return
	}
	if t.isDistrusted && string(name) == t.doubtedName {
		t.isDistrusted, t.columns = false, nil
	}
	if t.rowNames == nil {
		t.rowNames = map[string]bool{}
	}
	if len(t.rowNames) < maxRowNames && !t.rowNames[string(name)] {
		t.rowNames[string(name)] = true
	}
}
