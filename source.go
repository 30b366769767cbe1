package occ

import (
	"bytes"
	"errors"
	"regexp"
	"unicode/utf8"

	"github.com/occ/occ/internal/lineend"
	"github.com/occ/occ/internal/sniff"
	"github.com/occ/occ/tokenizer"
)

// A mark is what the sender knows of a byte besides its value.
type mark uint8

const (
	markExact mark = 1 << iota // must not be lost
	markCR                     // an LF whose CR was folded into it
)

// WithKeep waits for the end of a line, but not for ever: a longer line is
// taken in pieces that overlap.
const (
	longestLine = 64 << 10
	keepOverlap = 4 << 10
)

// A token is a symbol to send, with a mark for each of its bytes.
type token struct {
	symbol int
	marks  []mark
}

func (t token) isExact() bool {
	for _, m := range t.marks {
		if m&markExact != 0 {
			return true
		}
	}
	return false
}

// A source cuts the sender's text into tokens, and decides which of them must
// be exact. None of this is format: the reader is told what it needs.
type source struct {
	tokenizer tokenizer.Tokenizer
	folds     bool
	keep      []*regexp.Regexp
	// Pinning cannot protect a character that has ASCII bytes in it, as those
	// of UTF-16 and Shift JIS have. While non-ASCII bytes are pinned, the source does.
	guardsEncoding bool
	// Likewise a number is more than its digits: while those are pinned, the
	// bytes beside them are exact, so that no sign or point comes or goes.
	guardsNumbers bool
	head          []byte
	utf16         bool
	last          byte

	text    []byte // not yet cut
	marks   []mark
	symbols []int
}

func newSource(t tokenizer.Tokenizer, c *config) source {
	s := source{tokenizer: t, folds: lineend.Folds(t)}
	if c.alpha > 0 {
		s.keep, s.guardsEncoding, s.guardsNumbers = c.keep, c.pinned[utf8.RuneSelf], c.pinned['0']
	}
	return s
}

func (s *source) add(p []byte, exact bool) {
	if s.guardsEncoding && len(s.head) < sniff.HeadSize {
		s.head = append(s.head, p[:min(len(p), sniff.HeadSize-len(s.head))]...)
		s.utf16 = sniff.UTF16(s.head)
	}
	for _, b := range p {
		var m mark
		if exact || s.guardsEncoding && s.last >= utf8.RuneSelf || s.guardsNumbers && isDigit(s.last) {
			m = markExact
		}
		n := len(s.text)
		if s.guardsNumbers && isDigit(b) && n > 0 {
			s.marks[n-1] |= markExact
		}
		if s.folds && b == '\n' && n > 0 && s.text[n-1] == '\r' {
			m |= s.marks[n-1] | markCR
			s.text, s.marks = s.text[:n-1], s.marks[:n-1]
		}
		s.text, s.marks, s.last = append(s.text, b), append(s.marks, m), b
	}
}

// cut returns the symbols of the text so far and the marks of their bytes.
// Unless final is set it leaves the end, which more text could change. The
// results are valid until the caller drops those bytes.
func (s *source) cut(final bool) ([]int, []mark, error) {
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
func (s *source) spell(text []byte) bool {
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
func (s *source) protect(end int) {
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

func markAll(marks []mark) {
	for i := range marks {
		marks[i] |= markExact
	}
}

// next returns the token of a symbol whose marks start marks, and the rest of them.
func (s *source) next(symbol int, marks []mark) (token, []mark) {
	n := len(s.tokenizer.Bytes(symbol))
	return token{symbol, marks[:n]}, marks[n:]
}

// drop forgets the first n bytes.
func (s *source) drop(n int) {
	s.text = s.text[:copy(s.text, s.text[n:])]
	s.marks = s.marks[:copy(s.marks, s.marks[n:])]
}
