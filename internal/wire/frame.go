package wire

import (
	"fmt"
	"hash/crc32"

	"github.com/occ/occ/conformal"
	"github.com/occ/occ/internal/primer"
	"github.com/occ/occ/internal/step"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/tokenizer"
)

const (
	// frameSymbols bounds what a reader holds back, and the output and work
	// that one byte of input can cause, since a frame takes at least a byte.
	frameSymbols = 4096
	// longFrame takes its place where a predictor codes directly. That is quick,
	// and on records the end of a frame would be a tenth of the size.
	longFrameBits = 15
	longFrame     = 1 << longFrameBits
	// levelStep is η₁, by which a stream moves the level of its sets.
	levelStep = 0.001

	emptyChance step.Chance = step.Certain / 256 // only a last frame is empty
	lastChance  step.Chance = step.Certain / 64

	// MaxEndSize is the most bytes that an empty last frame takes.
	MaxEndSize = 7
)

// A frameCoder codes a stream's frames, for both ends.
type frameCoder struct {
	symbolCoder
	check int
	full  int    // the symbols in a full frame
	sum   uint32 // of the header, the fingerprint and the text of earlier frames

	frameFlags
	symbols, earlier int // in this frame and in the one before
}

// frameFlags is all that a frameCoder learns before a step is complete.
type frameFlags struct {
	ends    [2][endClasses]flag // by whether the frame is as long as the last, and by its last byte
	newKind flag
	kind    int // of the frame: its language, or kindStored
}

// The kind of a frame takes kindBits bits.
const (
	kindBits   = 4
	kindStored = 1<<kindBits - 1
)

// start begins a stream, whose header is not yet known to a sender. The coder
// must be new or closed, and begin must follow.
func (c *frameCoder) start(m predictor.Model, s *Settings) error {
	var pinned []uint8
	if s.Alpha*alphaUnit >= 1 {
		pinned = s.Pinned.Symbols(m.Tokenizer())
	}
	return c.symbolCoder.start(m, pinned)
}

func (c *frameCoder) begin(h *Header, m predictor.Model) error {
	fingerprint := m.Fingerprint()
	*c = frameCoder{symbolCoder: c.symbolCoder, check: h.Check, full: frameSymbols, sum: crc32.ChecksumIEEE(append(h.encode(), fingerprint[:]...))}
	for i := range c.ends {
		c.ends[i] = [endClasses]flag{newFlag(2), newFlag(16), newFlag(64)}
	}
	switch c.lossless = h.Alpha == 0; {
	case h.Memory == 0:
		c.direct = nil
	case c.direct == nil:
		return fmt.Errorf("%w: written with %v, and read with a model that wraps it", ErrModel, h.Model)
	default:
		c.direct.Limit(h.Memory)
		c.newKind, c.kind = newFlag(4), c.direct.Language()
		if c.lossless {
			c.full = longFrame
		}
	}
	if c.lossless {
		return nil
	}
	if _, ok := c.tokenizer.(tokenizer.Bytes); ok {
		c.LoseWholeWords()
	}
	if err := c.Track(conformal.Config{Alpha: h.Alpha, Level: h.Alpha, Step: levelStep}); err != nil {
		return err
	}
	return c.KeepBudget(h.Burst)
}

const endClasses = 3

// endFlag returns the flag for "the frame ends here". Messages tend to end at
// a line break or a full stop, and records to be all of one length.
func (c *frameCoder) endFlag() *flag {
	class := 2
	if n := len(c.text); n > 0 {
		switch c.text[n-1] {
		case '\n':
			class = 0
		case '.', '?', '!', '}':
			class = 1
		}
	}
	return &c.ends[step.Bit(c.symbols == c.earlier)][class]
}

func (c *frameCoder) isFull() bool { return c.symbols >= c.full }

// codeEnd codes whether the frame ends before another symbol.
func (c *frameCoder) codeEnd(ch channel, end bool) bool {
	switch {
	case c.symbols == 0:
		return ch.Yes(emptyChance, end)
	case c.isFull():
		return true
	}
	return c.endFlag().code(ch, end)
}

// codeKind codes what a frame that is not empty holds, where there is a choice.
// It reports whether the kind is one that exists.
func (c *frameCoder) codeKind(ch channel, kind int) bool {
	if c.direct == nil {
		return true
	}
	if c.newKind.code(ch, kind != c.kind) {
		c.kind = int(ch.number(kindBits, uint32(kind)))
	}
	if c.kind < primer.Languages && c.kind != c.direct.Language() && ch.failure() == nil {
		c.direct.Speak(c.kind)
	}
	return c.kind < primer.Languages || c.kind == kindStored
}

// codeSize codes the size of a stored frame, whose bytes follow the coder's run as they are.
func codeSize(ch channel, size int) int { return int(ch.number(longFrameBits, uint32(size-1))) + 1 }

// noteStored counts the frame's text, which the predictor never sees.
func (c *frameCoder) noteStored() {
	c.symbols = len(c.text)
	c.Counts.Symbols += int64(c.symbols)
}

// codeToken codes the frame's next symbol.
func (c *frameCoder) codeToken(ch channel, t Token) error {
	symbol, o, err := c.codeSymbol(ch, t.Symbol, t.IsExact())
	if err == nil {
		err = c.commit(ch, symbol, o, t.Marks)
	}
	if err == nil {
		c.symbols++
	}
	return err
}

// codeTrailer codes whether an ended frame is the last, and its check. A frame
// that is full or last gets the longest check, which costs next to nothing there.
func (c *frameCoder) codeTrailer(ch channel, last bool) (isLast, passed bool) {
	isLast = c.symbols == 0 || ch.Yes(lastChance, last)
	bits := c.check
	if isLast || c.isFull() {
		bits = MaxCheck
	}
	want := lowBits(crc32.Update(c.sum, crc32.IEEETable, c.text), bits)
	return isLast, ch.number(bits, want) == want
}

// nextFrame starts a frame. The text of the last is valid until a symbol is coded.
func (c *frameCoder) nextFrame() {
	c.sum = crc32.Update(c.sum, crc32.IEEETable, c.text)
	c.text, c.guesses = c.text[:0], c.guesses[:0]
	c.symbols, c.earlier = 0, c.symbols
}
