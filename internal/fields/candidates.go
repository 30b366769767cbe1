package fields

import (
	"bytes"
	"slices"
)

// A line that could be a header is only a candidate until the next rows show
// whether it is one, or a title above one, its units, or a status line.
const (
	maxCandidates = 6
	// patience is the number of lines after which a candidate that none fits is dropped.
	patience = 3
)

const doubtHeader = "a line of text may be a new header, so the rows after it go exact until the next clear header"

// addCandidate takes a line that has no readings.
func (s *Scanner) addCandidate() {
	t := &s.table
	h := s.parseHeader(s.line)
	switch {
	case h == nil:
		return
	case t.header == nil && !h.isPlausible():
		return
	case t.header != nil && h.delimiter == blanks && h.prose > 0 && !h.sameFirst:
		return // a status line
	case len(h.cells) == 1 && (t.header != nil && t.width > 1 || slices.ContainsFunc(t.candidates, (*header).isWideAndCertain)):
		return // a status line, or a header that is cut
	case t.header != nil && 2*h.filled <= len(h.cells) && h.known == 0:
		return // a title that a spreadsheet has padded with empty cells
	}
	if len(t.candidates) == maxCandidates {
		worst := 0
		for i, c := range t.candidates {
			if c.score() < t.candidates[worst].score() {
				worst = i
			}
		}
		t.candidates = slices.Delete(t.candidates, worst, worst+1)
	}
	t.candidates = append(t.candidates, h)
}

// ageCandidates notes a line that is no row of any candidate.
func (t *table) ageCandidates() {
	t.candidates = slices.DeleteFunc(t.candidates, func(h *header) bool {
		isOverdue := h.misses >= patience
		h.misses = min(h.misses+1, patience)
		return isOverdue && !t.insistsOn(h)
	})
}

// insistsOn reports whether a candidate is so clearly a header that rows which
// do not fit it must be at fault.
func (t *table) insistsOn(h *header) bool {
	return h.delimiter != blanks && !t.isRemark(h) && !h.isFragment && h.isCertain(t.hasTextColumn()) && (t.header == nil || h.sameFirst)
}

// settleCandidates decides which header a line with readings stands under, and
// reports false if that is still in doubt.
func (s *Scanner) settleCandidates() bool {
	t := &s.table
	var best *header
	for _, h := range t.candidates {
		if s.fitsCandidate(h) && (best == nil || h.preferable(best)) {
			best = h
		}
	}
	fitsCurrent := t.header != nil && s.splitRow(t.delimiter) && t.fitsWidth()
	// A clear header that comes later than the best outranks it, though this row does not fit.
	later := t.candidates[slices.Index(t.candidates, best)+1:]
	if i := slices.IndexFunc(later, func(h *header) bool { return t.outranks(h, best) }); i >= 0 {
		return s.waitFor(later[i], fitsCurrent)
	}
	switch {
	case best == nil && fitsCurrent:
		t.candidates = nil
	case best == nil && t.header == nil && s.isWiderThanCandidate():
		s.doubtIf(s.names.hasColumns, doubtWidth) // as with decimal commas that lack quotes
		return false
	case best == nil:
		t.ageCandidates()
	case t.header == nil:
		if t.rows < settledRows || best.delimiter != blanks && best.prose == 0 || best.isCertain(t.hasTextColumn()) {
			s.adopt(best)
		}
		t.candidates = nil
	case fitsCurrent:
		s.settleSameWidth(best)
		t.candidates = nil
	default:
		return s.settleOtherWidth(best)
	}
	return true
}

// isRemark reports whether a candidate is a comment in a text whose headers are not.
func (t *table) isRemark(h *header) bool {
	if t.header == nil {
		return h.isComment && h.delimiter == blanks
	}
	return h.isComment && !t.header.isComment
}

func (t *table) outranks(h, best *header) bool {
	mayBeCut := h.isFragment && (!h.sameFirst || h.known < h.filled)
	isClear := (!t.isRemark(h) || best != nil && best.isComment) && !mayBeCut && len(h.titles) > 1 && h.isCertain(t.hasTextColumn())
	return isClear && (best == nil || !best.isCertain(false) || h.titles[0] == best.titles[0])
}

// isWiderThanCandidate reports whether the line has the delimiter of a candidate
// whose titles are single words, but more cells.
func (s *Scanner) isWiderThanCandidate() bool {
	t, delimiter := &s.table, delimiterOf(s.line)
	return t.width == 0 && delimiter != blanks && s.splitRow(delimiter) && slices.ContainsFunc(t.candidates, func(h *header) bool {
		return h.delimiter == delimiter && !h.isComment && len(t.cells) > len(h.cells) && len(h.titles) > 1 && bytes.IndexByte(h.line, ' ') < 0
	})
}

func (s *Scanner) fitsCandidate(h *header) bool {
	t := &s.table
	if !s.splitRow(h.delimiter) || len(h.cells) == 1 && count(t.cells, number) == 0 {
		return false
	}
	n := len(t.cells)
	return n == len(h.cells) || n >= len(h.titles) && filled(t.cells) <= len(h.titles) || t.isOpen && n < len(h.cells) && h.isPlausible() && t.header == nil
}

// waitFor handles a row that does not fit the clear header above it.
func (s *Scanner) waitFor(h *header, fitsCurrent bool) bool {
	t := &s.table
	if h.misses < patience || t.insistsOn(h) {
		h.misses = min(h.misses+1, patience)
		s.doubtIf(h.isNamed() || t.hasNamedColumn() || s.names.hasColumns, doubtWidth)
		return false
	}
	if fitsCurrent && !t.resembles(h) {
		t.distrustTitles()
	}
	t.candidates = nil
	return true
}

// settleSameWidth decides about a candidate when the row fits the header in force as well.
func (s *Scanner) settleSameWidth(h *header) {
	t := &s.table
	current, hasText := t.header, t.hasTextColumn()
	isCertain := h.isCertain(hasText)
	switch {
	case slices.Equal(h.titles, current.titles):
		if t.isDistrusted {
			s.adopt(h)
		}
	case h.isFragment && h.known < h.filled:
	case t.isRemark(h):
		if isCertain && !slices.EqualFunc(h.names, current.names, slices.Equal) {
			t.distrustTitles()
		}
	case isCertain || h.delimiter != blanks && !hasText && h.prose == 0 && !h.isUnits() && count(h.cells, word) == h.filled:
		s.adopt(h)
	case h.isComment && h.delimiter == blanks && h.known == 0:
	case !t.resembles(h):
		t.distrustTitles()
	case !h.isUnits() && h.prose == 0 && count(h.cells, word) == h.filled && t.hasNamedColumn():
		s.result.Remarks = append(s.result.Remarks, "the line of text above was not taken for a new header, since the rows go on as before")
	}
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

// distrustTitles leaves only the columns' numbers to name them by.
func (t *table) distrustTitles() { t.isDistrusted, t.columns = true, nil }

// hasTitle reports whether a name of a field is also that of a column.
func (t *table) hasTitle(f *Field) bool {
	has := func(h *header) bool {
		return h != nil && slices.ContainsFunc(h.names, func(names []int) bool {
			return slices.ContainsFunc(names, func(i int) bool { return slices.Contains(f.names, i) || slices.Contains(f.otherCase, i) })
		})
	}
	return has(t.header) || slices.ContainsFunc(t.candidates, func(h *header) bool { return h.delimiter != blanks && has(h) })
}

// mayHoldJSON reports whether a line with JSON can be a row that has it in a cell.
func (t *table) mayHoldJSON(line []byte) bool {
	splits := func(d byte) bool {
		return d != blanks && line[0] != '{' && line[0] != '[' && bytes.IndexByte(line, d) >= 0
	}
	if t.header != nil {
		return splits(t.delimiter) && (t.delimiter != ',' || t.hasTextColumn() && bytes.IndexByte(line, ',') < bytes.IndexByte(line, '{'))
	}
	return slices.ContainsFunc(t.candidates, func(h *header) bool { return h.delimiter != ',' && splits(h.delimiter) })
}
