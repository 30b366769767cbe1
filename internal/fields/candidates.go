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
func (s *Scanner) addCandidate(line []byte) {
	t := &s.table
	h := s.parseHeader(line)
	switch {
	case h == nil:
		return
	case t.header == nil && !h.isPlausible():
		return
	case t.header != nil && h.delimiter == blanks && h.prose > 0 && !h.sameFirst && !h.timeFirst:
		return // a status line
	case t.header != nil && !h.sameFirst && (t.rowNames[h.titles[0]] && h.known < h.filled || h.isStatus()):
		return // a row with words for readings, or a status line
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

// addGluedCandidate looks for a header that follows a cut row with no line
// break, as when a logger loses power and starts again.
func (s *Scanner) addGluedCandidate() bool {
	t := &s.table
	if t.header == nil || t.header.titles[0] == "" {
		return false
	}
	start := t.header.line[:t.header.cells[0].end]
	i := bytes.LastIndex(s.line, start)
	if i <= 0 || isLetter(s.line[i-1]) || s.line[i-1] == ' ' || !hasDigit(s.line[:i]) && !s.text.hasBinary {
		return false
	}
	if s.line[i-1] == t.delimiter && s.splitRow(t.delimiter) && len(t.cells) == t.width {
		return false // it is the text of a cell
	}
	rest := s.line[i:]
	t.cells, _ = split(t.cells[:0], rest, 0, t.delimiter)
	classify(t.cells, rest)
	if len(t.cells) < 2 || count(t.cells, number) > 0 || t.cells[0].end != len(start) && !t.header.isComment {
		return false
	}
	s.doubtRow("a row that runs into a header goes exact")
	s.addCandidate(rest)
	return true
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
		t.distrustTitles(nil)
	}
	t.candidates = nil
	return true
}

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
