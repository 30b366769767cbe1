package fields

import "github.com/occ/occ/internal/decimal"

// A trend follows the whole parts of a column's numbers. Where words cannot
// tell whether a table goes on, its readings often can. It is not saved,
// since a saved state should change only when the structure does.
type trend struct {
	isKnown bool
	last    int64
	jump    int64 // the largest recent difference between two successive numbers
	rises   int   // in succession, up to countingRises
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
		if t.rises = min(t.rises+1, countingRises); n <= t.last {
			t.rises = 0
		}
	}
	t.last, t.isKnown = n, true
}

// countingRises is the number of successive rises that make a column a counter.
const countingRises = 2

func (t *trend) isCounting() bool { return t.rises == countingRises }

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
	return col.showsTime(c) && (c.class == stamp || level(&c.value) >= col.level.last)
}

// showsTime reports whether the column is a clock and a cell has its form, though the clock may have been reset.
func (col *column) showsTime(c *cell) bool {
	return col.isClock() && (c.class == stamp && col.classes == stamp || c.class == number && col.decimals == decimalsCode(c))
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
	hasNoGaps := text.timeFirst || count(text.cells, number|stamp|word) == len(text.cells)
	mayBeHeader := text.mayBeHeader() && hasNoGaps || t.hasUnitsBetweenRows(text)
	if mayBeHeader && !t.isStatusAboveClock(text) && !text.isFragment {
		return t.goesOn() || len(t.columns) > 0 && !t.hasNamedColumn()
	}
	for i := range t.cells[:min(len(t.cells), len(t.columns))] {
		if c, col := &t.cells[i], &t.columns[i]; c.class == number && col.decimals != 0 && !col.hasForm(c) {
			return false
		}
	}
	return true
}

// hasUnitsBetweenRows reports whether a line of units follows rows. Units belong below a header, so there they may be one.
func (t *table) hasUnitsBetweenRows(text *header) bool { return text.isUnits() && len(t.columns) > 0 }

// isStatusAboveClock reports whether a line puts the subject of a sentence above
// the table's clock. A new header would still call the clock by a name for a time.
func (t *table) isStatusAboveClock(text *header) bool {
	if t.namesTheClock(text, (*column).ticks) {
		return true
	}
	if text.prose == 0 || len(t.columns) == 0 {
		return false
	}
	clock, c := &t.columns[0], &t.cells[0]
	return KindOf(text.titles[0]) == Measure && clock.ticks(c) || subjectWords.has([]byte(text.titles[0])) && clock.showsTime(c)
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
		t.isDistrusted, t.columns, t.former = false, nil, nil
	}
	if t.rowNames == nil {
		t.rowNames = map[string]bool{}
	}
	if len(t.rowNames) < maxRowNames && !t.rowNames[string(name)] {
		t.rowNames[string(name)] = true
	}
}
