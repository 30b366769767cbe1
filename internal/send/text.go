package send

import (
	"bytes"
	"errors"
	"regexp"
	"unicode/utf8"

	"github.com/occ/occ/internal/lineend"
	"github.com/occ/occ/internal/sniff"
	"github.com/occ/occ/internal/wire"
	"github.com/occ/occ/tokenizer"
)

// WithKeep waits for the end of a line, but not for ever: a longer line is
// taken in pieces that overlap.
const (
	longestLine = 64 << 10
	keepOverlap = 4 << 10
)

// A cutter cuts the sender's text into tokens, and decides which of them must
// be exact. None of this is format: the reader is told what it needs.
type cutter struct {
	tokenizer tokenizer.Tokenizer
	folds     bool
	keep      []*regexp.Regexp
	// Pinning cannot protect a character that has ASCII bytes in it, as those
	// of UTF-16 and Shift JIS have. While non-ASCII bytes are pinned, the cutter does.
	guardsEncoding bool
	// Likewise a number is more than its digits: while those are pinned, the
	// bytes beside them are exact, so that no sign or point comes or goes.
	guardsNumbers bool
	head          []byte
	utf16         bool
	last          byte

	text    []byte // not yet cut
	marks   []wire.Mark
	symbols []int
}

func newCutter(t tokenizer.Tokenizer, c *Policy) cutter {
	s := cutter{tokenizer: t, folds: lineend.Folds(t)}
	if c.Alpha > 0 {
		s.keep, s.guardsEncoding, s.guardsNumbers = c.Keep, c.Pinned[utf8.RuneSelf], c.Pinned['0']
	}
	return s
}

func (s *cutter) add(p []byte, exact bool) {
	if s.guardsEncoding && len(s.head) < sniff.HeadSize {
		s.head = append(s.head, p[:min(len(p), sniff.HeadSize-len(s.head))]...)
		s.utf16 = sniff.UTF16(s.head)
	}
	for _, b := range p {
		var m wire.Mark
		if exact || s.guardsEncoding && s.last >= utf8.RuneSelf || s.guardsNumbers && isDigit(s.last) {
			m = wire.MarkExact
		}
		n := len(s.text)
		if s.guardsNumbers && isDigit(b) && n > 0 {
			s.marks[n-1] |= wire.MarkExact
		}
		if s.folds && b == '\n' && n > 0 && s.text[n-1] == '\r' {
			m |= s.marks[n-1] | wire.MarkCR
			s.text, s.marks = s.text[:n-1], s.marks[:n-1]
		}
		s.text, s.marks, s.last = append(s.text, b), append(s.marks, m), b
	}
}

// cut returns the symbols of the text so far and the marks of their bytes.
// Unless final is set it leaves the end, which more text could change. The
// results are valid until the caller drops those bytes.
func (s *cutter) cut(final bool) ([]int, []wire.Mark, error) {
	end := len(s.text)
	switch lines := bytes.LastIndexByte(s.text, '\n') + 1; {
	case final:
		s.protect(end)
	case len(s.keep) == 0:
		s.protect(end)
		end = max(end-1, 0) // the next byte may fold or mark the last
	case end-lines < longestLine:
		end = lines
		s.protect(end)
	default:
		s.protect(end)
		end -= keepOverlap
	}

	var n int
	s.symbols, n = s.tokenizer.Encode(s.symbols[:0], s.text[:end], final)
	if n < 0 || n > end || final && n < end || !s.spell(s.text[:n]) {
		return nil, nil, errors.New("occ: the tokenizer's symbols do not spell the text")
	}
	return s.symbols, s.marks[:n], nil
}

// spell reports whether the symbols would give text back. A user's tokenizer
// that normalises or drops bytes would otherwise lose them in silence.
func (s *cutter) spell(text []byte) bool {
	size := s.tokenizer.Size()
	for _, symbol := range s.symbols {
		if symbol < 0 || symbol >= size {
			return false
		}
		piece := s.tokenizer.Bytes(symbol)
		if len(piece) == 0 || !bytes.HasPrefix(text, piece) {
			return false
		}
		text = text[len(piece):]
	}
	return len(text) == 0
}

// protect marks what must be exact in text[:end].
func (s *cutter) protect(end int) {
	if s.utf16 {
		markAll(s.marks[:end])
		return
	}
	for _, pattern := range s.keep {
		marks := s.marks
		for line := range bytes.Lines(s.text[:end]) {
			for _, match := range pattern.FindAllIndex(bytes.TrimRight(line, "\r\n"), -1) {
				markAll(marks[match[0]:match[1]])
			}
			marks = marks[len(line):]
		}
	}
}

func markAll(marks []wire.Mark) {
	for i := range marks {
		marks[i] |= wire.MarkExact
	}
}

// next returns the token of a symbol whose marks start marks, and the rest of them.
func (s *cutter) next(symbol int, marks []wire.Mark) (wire.Token, []wire.Mark) {
	n := len(s.tokenizer.Bytes(symbol))
	return wire.Token{Symbol: symbol, Marks: marks[:n]}, marks[n:]
}

// drop forgets the first n bytes.
func (s *cutter) drop(n int) {
	s.text = s.text[:copy(s.text, s.text[n:])]
	s.marks = s.marks[:copy(s.marks, s.marks[n:])]
}

func isDigit(b byte) bool { return '0' <= b && b <= '9' }
