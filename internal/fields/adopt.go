package fields

import "slices"

// settleSameWidth decides about a candidate when the row fits the header in force as well.
func (s *Scanner) settleSameWidth(h *header) {
	t := &s.table
	current, hasText := t.header, t.hasTextColumn()
	isCertain, isAllWords := h.isCertain(hasText), count(h.cells, word) == h.filled
	switch {
	case slices.Equal(h.titles, current.titles):
		if t.isDistrusted {
			s.adopt(h)
		}
	case h.isFragment && h.known < h.filled:
	case t.isRemark(h):
		if isCertain && !slices.EqualFunc(h.names, current.names, slices.Equal) {
			t.distrustTitles(nil)
		}
	case isCertain && !t.namesTheClock(h, (*column).ticks):
		s.adopt(h)
	case h.delimiter != blanks && !hasText && h.prose == 0 && !h.isUnits() && isAllWords && !t.namesTheClock(h, (*column).showsTime):
		// Only its place speaks for it, so the readings may yet show that it was a status line.
		former := t.formerBefore(h)
		s.adopt(h)
		if former != nil && former.columns[0].isClock() && !h.isNamed() {
			t.former = former
		}
	case h.isComment && h.delimiter == blanks && h.known == 0:
	case !t.resembles(h):
		t.distrustTitles(t.formerBefore(h))
		t.doubtedName = h.titles[0]
	case !t.hasNamedColumn():
	case h.mayBeHeader() && (isAllWords || h.numbers > 0) || t.hasUnitsBetweenRows(h):
		s.result.Remarks = append(s.result.Remarks, "the line of text above was not taken for a new header, since the rows go on as before")
	case h.delimiter != blanks && isAllWords && len(t.columns) > 0 && !t.goesOn():
		s.result.Remarks = append(s.result.Remarks, "the line of text above was taken for a status line, though the readings after it have jumped")
	}
}

// namesTheClock reports whether a candidate would put a name on the column of
// the time or of a counter, whose cell passes a test: so does "temp,overrange".
func (t *table) namesTheClock(h *header, test func(*column, *cell) bool) bool {
	for i := range min(len(h.names), len(t.columns), len(t.cells)) {
		if col := &t.columns[i]; len(h.names[i]) > 0 && !col.field.isNamed() && test(col, &t.cells[i]) && h.inPlace == 0 {
			return true
		}
	}
	return false
}

// settleOtherWidth decides about a candidate that alone fits the row. A status
// line followed by a cut row looks the same, so an unclear one needs two rows.
func (s *Scanner) settleOtherWidth(h *header) bool {
	t := &s.table
	isClear := h.isWideAndCertain() && !h.isFragment
	if !isClear && !h.isPlausible() {
		t.ageCandidates()
		return true
	}
	if h.hits++; isClear || !t.hasNamedColumn() || h.hits > 1 {
		s.adopt(h)
		return true
	}
	s.doubtIf(true, doubtWidth)
	return false
}

// adopt starts a new table under a header.
func (s *Scanner) adopt(h *header) {
	t := &s.table
	wasNamed := t.header != nil && t.header.isNamed() && (h.known < h.filled || h.isFragment) ||
		slices.ContainsFunc(t.candidates, func(c *header) bool { return c.isNamed() && c.isCertain(false) && len(c.cells) == len(h.cells) })
	if wasNamed && !h.isNamed() {
		s.result.Remarks = append(s.result.Remarks, "the line of text above was taken for a new header, and has no title that is named")
	}
	*t = table{header: h, delimiter: h.delimiter, cells: t.cells}
}

// distrustTitles leaves only the columns' numbers to name them by, until the rows show a former table again.
func (t *table) distrustTitles(former *formerTable) {
	t.isDistrusted, t.columns, t.doubtedName, t.former = true, nil, "", former
}
