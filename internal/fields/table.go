package fields

import (
	"bytes"
	"slices"
)

// A table is the shape that a line must have to be read as a row.
type table struct {
	header       *header // nil if there is none
	isDistrusted bool    // a line that may have been another header has followed it
	candidates   []*header
	delimiter    byte
	width        int // the number of cells in a row, or 0 before the first
	columns      []column
	rows         int   // with no header, those that had this shape, up to settledRows
	rival        rival // another shape that the last rows had
	quote        openQuote
	former       *formerTable
	kinds        map[string]bool // by the tag of a record, whether the titles are meant for it

	// Where rows start with a name, these tell a row with no readings from a header. They are not saved.
	rowNames    map[string]bool
	doubtedName string // the first cell of the line for which the header is distrusted

	isRagged   bool // its rows have differed in length with no padding
	lastLength int

	// The current line, as splitRow left it.
	cells  []cell
	isOpen bool // its last cell has an open quote
}

const doubtWidth = "a line that has not as many cells as the header goes exact"

// splitRow splits and classifies the line, and reports whether it has any cell.
func (s *Scanner) splitRow(delimiter byte) bool {
	t := &s.table
	t.cells, t.isOpen = split(t.cells[:0], s.line, 0, delimiter)
	classify(t.cells, s.line)
	return filled(t.cells) > 0
}

// scanTableLine reads a line as a header, a row or neither, and reports whether it is a row.
func (s *Scanner) scanTableLine() bool {
	t := &s.table
	if s.text.inComment {
		if !hasPair(s.line) {
			s.addCommentCandidate()
		}
		return false
	}
	if s.addGluedCandidate() {
		return false
	}
	delimiter := delimiterOf(s.line)
	// A delimiter other than the table's may be only the text of a cell.
	if delimiter != t.delimiter && t.width > 1 && s.splitRow(t.delimiter) && len(t.cells) == t.width && count(t.cells, number) > 0 {
		delimiter = t.delimiter
	} else if !s.splitRow(delimiter) {
		return false
	}
	// A line of pairs is no header, and is a row only if a delimiter sets the pairs apart.
	hasPairs := s.text.pairs > 0 && hasPair(s.line)
	if hasPairs && (delimiter == blanks || s.text.hasLooseComma && delimiter == ',' && t.header == nil) {
		t.ageCandidates()
		return false
	}
	if !hasPairs && !t.isOpen && s.mayBeTitles(t.cells, s.line) {
		s.addCandidate(s.line)
		if t.header != nil && count(t.cells, number) > 0 && !bytes.Equal(s.line, t.header.line) {
			s.doubtRow("a line that may be a header or a row goes exact")
		}
		return false
	}
	if len(t.candidates) > 0 {
		if !hasDigit(s.line) || !s.settleCandidates() {
			return false
		}
		delimiter = 0 // the cells must be split again
	}
	if t.header == nil {
		return s.scanHeaderlessRow()
	}
	if delimiter != t.delimiter {
		s.splitRow(t.delimiter)
	}
	return s.scanRow()
}

func (s *Scanner) addCommentCandidate() {
	t, line := &s.table, commentText(s.line)
	t.cells, _ = split(t.cells[:0], line, 0, delimiterOf(line))
	classify(t.cells, line)
	if s.mayBeTitles(t.cells, line) {
		s.addCandidate(s.line)
	}
}

// hasPair reports whether a line has a key=value pair with a number.
func hasPair(line []byte) bool {
	for _, rest, ok := bytes.Cut(line, []byte("=")); ok; _, rest, ok = bytes.Cut(rest, []byte("=")) {
		if b := byteAt(rest, skipBlanks(rest, 0)); isDigit(b) || b == '-' {
			return true
		}
	}
	return false
}

// scanRow reads the cells of a line under a header, and reports whether they fit it.
func (s *Scanner) scanRow() bool {
	t := &s.table
	if t.isOpen && t.delimiter != blanks && len(t.cells) <= max(t.width, len(t.header.cells)) {
		s.openQuotedCell()
	}
	if !t.fitsWidth() && !t.learnTrailingDelimiter() {
		if t.quote.IsOpen {
			s.doubtIf(s.hasNamedNumber(), "a reading before a cell of several lines goes exact")
		} else if s.text.pairs < s.text.words || s.text.pairs == 0 {
			s.doubtRow(doubtWidth)
		}
		return false
	}
	s.noteRowName()
	s.recoverFormer()
	if !s.fitsClasses(0) || s.hasShiftedCell() {
		s.doubtRow(doubtClasses)
		return false
	}
	if t.width == 0 {
		t.width = len(t.cells)
	}
	return s.takeRow()
}

// takeRow records a row that has the table's shape, unless it is another kind
// of record. It reports whether it did.
func (s *Scanner) takeRow() bool {
	s.table.rival = rival{}
	if s.isOtherRecord() {
		s.doubtRow(doubtKind)
		return false
	}
	s.takeCells(0)
	return true
}

// fitsWidth reports whether the cells are as many as the header's. Empty cells
// at the end count too, or an extra cell could hide behind them.
func (t *table) fitsWidth() bool {
	n, titles, all := len(t.cells), len(t.header.titles), len(t.header.cells)
	switch {
	case n == t.width:
		return n <= all || filled(t.cells) <= all
	case n == all && t.width == 0:
		return true
	}
	// The header ends in a delimiter, and a row may or may not.
	return (n == all || n == titles) && filled(t.cells) == titles && all > titles
}

// learnTrailingDelimiter reports whether the first two rows both have empty cells beyond the header's.
func (t *table) learnTrailingDelimiter() bool {
	return t.width == 0 && len(t.cells) > len(t.header.cells) && filled(t.cells) <= len(t.header.titles) && t.rival.add(t.delimiter, len(t.cells)) > 1
}

// hasShiftedCell reports whether a blank has split a text in a table of fixed
// widths, as in "New York", so that the cells are no longer under their titles.
// An empty cell has then made up their number.
func (s *Scanner) hasShiftedCell() bool {
	t := &s.table
	if t.delimiter != blanks || !isPadded(t.header.cells) || !isPadded(t.cells) {
		return false
	}
	for i := 1; i < len(t.cells); i++ {
		before, c := &t.cells[i-1], &t.cells[i]
		if before.class&(word|stamp) != 0 && c.start == before.end+1 && c.end <= t.header.cells[i].start {
			return true
		}
	}
	return t.skipsTitle()
}

// skipsTitle reports whether nothing stands below a title, and the cell that
// would be counted as its own is aligned with the next title.
func (t *table) skipsTitle() bool {
	titles := t.header.cells
	for i := 1; i < len(t.cells) && i+1 < len(titles); i++ {
		c, next := &t.cells[i], &titles[i+1]
		if t.cells[i-1].end <= titles[i].start && c.start > titles[i].end && (c.start == next.start || c.end == next.end) {
			return true
		}
	}
	return false
}

// takeCells records the numbers of a row that fits. Its cells start at column first.
func (s *Scanner) takeCells(first int) {
	t := &s.table
	t.cells = t.cells[:min(len(t.cells), max(maxColumns-first, 0))]
	// Rows of one length are aligned, even if a single blank separates their cells.
	padded := isPadded(t.cells)
	t.isRagged = t.isRagged || t.lastLength > 0 && len(s.line) != t.lastLength && !padded
	t.lastLength = len(s.line)
	isAligned := padded || t.delimiter == blanks && len(t.cells) > 1 && !t.isRagged

	for i := range t.cells {
		s.column(first+i).learn(&t.cells[i], s.line)
	}
	suspect := t.suspectPoints()
	for i := range t.cells {
		c, col := &t.cells[i], &t.columns[first+i]
		if c.class != number {
			if s.text.pairs == 0 && !s.text.hasJSON { // or else the cell has fields of its own
				s.addText(func() *Field { return col.field }, c.start, c.end)
			}
			s.doubtIf(col.field.isNamed() && isOddNumber(c.text(s.line)), "a number with thousands separators, brackets or a minus sign other than - goes exact")
			continue
		}
		if t.header == nil && t.rows < settledRows && !col.field.isNamed() {
			continue // the line may be a title above a header, and its columns no fields
		}
		n := s.add(col.field, c.start, c.end, c.value)
		s.checkPoint(n, suspect)
		if isAligned && !c.quoted {
			n.Align = col.align(c)
		}
	}
	s.doubtIf(t.isDistrusted && t.header.isNamed(), doubtHeader)
}

// suspectPoints returns the points that may separate thousands in a column that has shown none.
func (t *table) suspectPoints() pointSet {
	suspect := comma
	if t.delimiter == ';' {
		suspect = fullStop
	}
	for i := range t.columns {
		if shown := t.columns[i].field.points; shown != 0 {
			suspect |= (fullStop | comma) &^ shown
		}
	}
	return suspect
}

func (t *table) hasNamedColumn() bool {
	return t.header != nil && t.header.isNamed() || slices.ContainsFunc(t.columns, func(c column) bool { return c.field.isNamed() })
}

func (t *table) hasTextColumn() bool {
	return slices.ContainsFunc(t.columns, func(c column) bool { return c.classes&word != 0 })
}

// doubtRow reports a line that is not read as a row, if it may hold a named reading.
func (s *Scanner) doubtRow(cause string) {
	s.doubtIf((s.table.hasNamedColumn() || s.names.hasColumns) && hasDigit(s.line), cause)
}
