// Package fields finds the numbers in lines of text, and the field to which each belongs.
//
// A line is read as one kind of text: an NMEA sentence, a Prometheus sample, a
// row of a table, or text with JSON and key=value pairs. Only structure is
// carried from one line to the next, such as a table's header or the open
// brackets of a JSON document, and a line must fit that structure to be read by
// it. A line that does not is reported as a doubt.
package fields

import (
	"bytes"
	"slices"

	"github.com/occ/occ/internal/decimal"
)

// maxLine is how much of a line is held while it arrives in pieces. A longer
// line is searched only for JSON and pairs.
const maxLine = 64 << 10

// A Scanner reads one text.
type Scanner struct {
	// FindsText makes it return the Texts of each line.
	FindsText bool

	names names
	table table
	json  jsonParser
	text  textState
	nmea  nmeaState
	// hasMetrics is set once a comment has shown the text to be in Prometheus's format.
	hasMetrics bool

	line    []byte // the current line so far
	held    []byte // the memory of a line that comes in pieces
	offset  int    // where the current piece starts in line
	ends    bool   // the line ends with the current piece
	isLong  bool   // the start of the line has been dropped
	result  Result
	scratch []byte
}

// NewScanner returns a scanner for the fields with these names, in which * stands for any text.
func NewScanner(names []string) *Scanner { return &Scanner{names: newNames(names)} }

// Scan reads the next piece of a line, without its line break. Starts and ends
// say whether the line starts and ends with it.
func (s *Scanner) Scan(piece []byte, starts, ends bool) *Result {
	r := &s.result
	*r = Result{Numbers: r.Numbers[:0], Texts: r.Texts[:0], Doubts: r.Doubts[:0], Remarks: r.Remarks[:0]}
	skipped := 0
	if starts && bytes.HasPrefix(piece, []byte(byteOrderMark)) {
		skipped = len(byteOrderMark)
	}
	if starts && !s.ends { // a payload has ended after a flush
		s.endJSONLine()
	}
	s.extendLine(piece[skipped:], starts, ends)
	if starts {
		s.text = textState{}
		s.startJSONLine()
	}
	if ends && !s.isLong {
		s.scanLine()
	} else {
		s.scanPart()
	}
	s.finishPiece(skipped)
	return r
}

const byteOrderMark = "\xef\xbb\xbf"

func (s *Scanner) extendLine(piece []byte, starts, ends bool) {
	s.ends = ends
	switch {
	case starts:
		s.held, s.isLong = s.held[:0], false
	case len(s.held) > maxLine: // keep the unfinished token, and the byte before it
		drop := max(s.text.pos-1, 0)
		s.held, s.text.pos, s.isLong = slices.Delete(s.held, 0, drop), s.text.pos-drop, true
	}
	s.line, s.offset = piece, len(s.held)
	if !starts || !ends {
		s.held = append(s.held, piece...)
		s.line = s.held
	}
	if ends { // a flush may have come between CR and LF
		s.line = bytes.TrimRight(s.line, "\r")
	}
}

// scanLine reads a line whose end has arrived, and decides its kind.
func (s *Scanner) scanLine() {
	if s.table.quote.IsOpen && s.continueQuotedCell() {
		return
	}
	if s.scanSentence() || s.scanMetricComment() {
		return
	}
	s.scanText()
	trimmed := trimBlanks(s.line)
	switch {
	case len(trimmed) == 0:
	case bytes.IndexByte(trimmed, '\r') >= 0:
		s.doubtIf(s.text.pairs == 0 && !s.text.hasJSON, "columns are not counted where lines end in CR alone; convert them to LF")
	case s.text.hasBinary:
		s.addGluedCandidate() // a loss of power can leave zeros before it
		s.doubtRow("a line with control bytes is not read as a row, and goes exact")
	case s.text.hasJSON && !s.table.mayHoldJSON(trimmed):
		s.table.ageCandidates()
	default:
		isRow := s.scanSampleOrRow()
		s.dropPairsInFreeText(isRow)
	}
}

// scanPart reads a piece that does not show its whole line. JSON and pairs name
// their values themselves, but a row cannot be checked before its end.
func (s *Scanner) scanPart() {
	s.scanText()
	if s.table.quote.IsOpen {
		s.result.Numbers = s.result.Numbers[:0]
	}
	s.dropPairsInFreeText(true)
	if s.text.pairs == 0 && !s.text.hasJSON && !s.text.inComment && (s.isLong || s.text.hasBinary) {
		s.doubtRow("a line with control bytes or of over 64 kB is not read as a row, and goes exact")
	}
}

// finishPiece keeps the numbers that lie in the current piece, and makes their
// positions relative to it.
func (s *Scanner) finishPiece(skipped int) {
	s.json.forgetValues()
	s.matchOtherCase()
	r := &s.result
	kept := r.Numbers[:0]
	for _, n := range r.Numbers {
		if n.Start < s.offset {
			s.doubtIf(len(n.Names) > 0, doubtCut)
			continue
		}
		n.Start, n.End = n.Start-s.offset+skipped, n.End-s.offset+skipped
		kept = append(kept, n)
	}
	r.Numbers = kept
	for i := range r.Texts {
		r.Texts[i].Start, r.Texts[i].End = r.Texts[i].Start+skipped, r.Texts[i].End+skipped
	}
	slices.SortFunc(kept, func(a, b Number) int { return a.Start - b.Start })
	for i := 1; i < len(kept); i++ {
		if a, b := &kept[i-1], &kept[i]; b.Start < a.End && len(a.Names) > 0 && len(b.Names) > 0 {
			a.Doubtful = true
			s.distrust(b, "a number that is named both by its column and by its key goes exact; name it once")
		}
	}
	if r.Checksum > 0 {
		r.Checksum, r.Covered = r.Checksum-s.offset+skipped, r.Covered-s.offset+skipped
	}
}

const doubtCut = "a reading goes exact if a flush comes before it can be recognised; flush at the ends of lines"

// add records the number line[start:end]. The result is valid until the next call.
func (s *Scanner) add(f *Field, start, end int, value decimal.Decimal) *Number {
	s.result.Numbers = append(s.result.Numbers, Number{Start: start, End: end, Value: value, Field: f, Names: f.names})
	return &s.result.Numbers[len(s.result.Numbers)-1]
}

// addText records the text line[start:end], if the caller wants those. Its field is looked up only then.
func (s *Scanner) addText(field func() *Field, start, end int) {
	if s.FindsText && s.offset == 0 {
		s.result.Texts = append(s.result.Texts, Text{start, end, field()})
	}
}

// distrust keeps a number from being changed, and gives the cause if its field is named.
func (s *Scanner) distrust(n *Number, cause string) {
	n.Doubtful = true
	s.doubtIf(n.Field.isNamed(), cause)
}

func (s *Scanner) doubtIf(matters bool, cause string) {
	if matters && !slices.Contains(s.result.Doubts, cause) {
		s.result.Doubts = append(s.result.Doubts, cause)
	}
}
