package send

import (
	"bytes"
	"errors"
	"unicode/utf8"

	"github.com/occ/occ/internal/lineend"
	"github.com/occ/occ/internal/wire"
	"github.com/occ/occ/tokenizer"
)

// A cutter tokenizes the sender's text. It also marks bytes as exact where the
// pinned class is not enough, such as the sign and the unit of a number.
type cutter struct {
	tokenizer tokenizer.Tokenizer
	folds     bool
	// A character of Shift JIS and similar encodings may end in an ASCII byte. So while
	// non-ASCII bytes are pinned, the byte after one is exact.
	guardsEncoding bool
	numbers        *numberGuard // nil unless digits are pinned
	last           byte

	text    []byte // not yet cut
	marks   []wire.Mark
	symbols []int
}

func (c *cutter) reset(t tokenizer.Tokenizer, p *Policy) {
	*c = cutter{tokenizer: t, folds: lineend.Folds(t), text: c.text[:0], marks: c.marks[:0], symbols: c.symbols}
	if p.Alpha > 0 {
		if c.guardsEncoding = p.Pinned[utf8.RuneSelf]; p.Pinned['0'] {
			c.numbers = new(numberGuard)
		}
	}
}

func (c *cutter) add(text marked) {
	for i, b := range text.bytes {
		var m wire.Mark
		if text.exact[i] || c.guardsEncoding && c.last >= utf8.RuneSelf {
			m = wire.MarkExact
		}
		if n := len(c.text); c.folds && b == '\n' && n > 0 && c.text[n-1] == '\r' {
			c.text[n-1], c.marks[n-1], c.last = b, c.marks[n-1]|m|wire.MarkCR, b
			continue
		}
		c.text, c.marks, c.last = append(c.text, b), append(c.marks, m), b
		if c.numbers != nil {
			markLast(c.marks, c.numbers.add(b))
		}
	}
}

// markLast makes the last n bytes exact, as far as they have not been sent.
func markLast(marks []wire.Mark, n int) {
	for i := max(len(marks)-n, 0); i < len(marks); i++ {
		marks[i] |= wire.MarkExact
	}
}

// cut returns the symbols of the text so far and the marks of their bytes.
// Unless final is set it holds back the end, which more text could change. The
// results are valid until the caller drops those bytes.
func (c *cutter) cut(final bool) ([]int, []wire.Mark, error) {
	end := len(c.text)
	switch {
	case c.numbers != nil && final:
		markLast(c.marks, c.numbers.pending())
	case c.numbers != nil:
		end = max(end-numberReach, 0)
	case !final:
		end = max(end-1, 0) // a CR may be folded into the next byte
	}
	var n int
	c.symbols, n = c.tokenizer.Encode(c.symbols[:0], c.text[:end], final)
	if n < 0 || n > end || final && n < end || !c.spell(c.text[:n]) {
		return nil, nil, errors.New("occ: the tokenizer's symbols do not spell the text")
	}
	return c.symbols, c.marks[:n], nil
}

// spell reports whether the symbols would give text back. A user's tokenizer
// that normalises or drops bytes would otherwise lose text with no error.
func (c *cutter) spell(text []byte) bool {
	if _, ok := c.tokenizer.(tokenizer.Bytes); ok {
		return true
	}
	size := c.tokenizer.Size()
	for _, symbol := range c.symbols {
		if symbol < 0 || symbol >= size {
			return false
		}
		piece := c.tokenizer.Bytes(symbol)
		if len(piece) == 0 || !bytes.HasPrefix(text, piece) {
			return false
		}
		text = text[len(piece):]
	}
	return len(text) == 0
}

// next takes a symbol's marks from the front of marks, and returns its token and the remaining marks.
func (c *cutter) next(symbol int, marks []wire.Mark) (wire.Token, []wire.Mark) {
	n := len(c.tokenizer.Bytes(symbol))
	return wire.Token{Symbol: symbol, Marks: marks[:n]}, marks[n:]
}

// drop forgets the first n bytes.
func (c *cutter) drop(n int) {
	c.text = c.text[:copy(c.text, c.text[n:])]
	c.marks = c.marks[:copy(c.marks, c.marks[n:])]
}
