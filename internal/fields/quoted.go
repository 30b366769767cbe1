package fields

// A quoted cell may hold line breaks, but a row that was cut inside one looks
// the same. The quote is given up after this many lines, or after this many
// successive lines that would be rows.
const (
	maxQuotedLines = 1000
	maxQuotedRows  = 10
)

// An openQuote is a quoted cell that goes on in the next line.
type openQuote struct {
	IsOpen      bool
	Column      int
	Lines, Rows int
}

func (s *Scanner) openQuotedCell() {
	t := &s.table
	t.quote = openQuote{IsOpen: true, Column: len(t.cells) - 1}
	t.cells[len(t.cells)-1].class = 0
}

// hasNamedNumber reports whether one of the line's cells would be a named reading.
func (s *Scanner) hasNamedNumber() bool {
	for i, c := range s.table.cells[:min(len(s.table.cells), maxColumns)] {
		if c.class == number && s.column(i).field.isNamed() {
			return true
		}
	}
	return false
}

// continueQuotedCell reports whether the line continues a quoted cell, and reads
// the rest of the row if the cell ends in it.
func (s *Scanner) continueQuotedCell() bool {
	t := &s.table
	q := &t.quote
	s.result.Numbers = s.result.Numbers[:0]
	end := closingQuote(s.line, 0)
	if end < 0 {
		q.Lines++
		if s.splitRow(t.delimiter) && s.isWholeRow(0) {
			q.Rows++
		} else {
			q.Rows = 0
		}
		q.IsOpen = q.Lines <= maxQuotedLines && q.Rows <= maxQuotedRows
		if !q.IsOpen {
			*q = openQuote{}
			return false
		}
		if q.Rows > 0 {
			s.doubtRow("a line after an open quote may be a row or the text of a cell, and goes exact")
		}
		return true
	}
	first := q.Column + 1
	*q = openQuote{}
	if end+1 == len(s.line) {
		return true
	}
	if s.line[end+1] != t.delimiter {
		return false // this quote opens a cell, so the row before was cut
	}
	t.cells, t.isOpen = split(t.cells[:0], s.line, end+2, t.delimiter)
	classify(t.cells, s.line)
	if t.isOpen && first+len(t.cells) <= maxColumns {
		s.openQuotedCell()
		q.Column += first
	}
	if s.isWholeRow(first) {
		s.takeCells(first)
	} else {
		s.doubtRow(doubtWidth)
	}
	return true
}

// isWholeRow reports whether the cells, from column first on, complete a row.
func (s *Scanner) isWholeRow(first int) bool {
	t := &s.table
	width := t.width
	if width == 0 && t.header != nil {
		width = len(t.header.cells)
	}
	return first+len(t.cells) == width && s.fitsClasses(first)
}
