package wire

import (
	"fmt"
	"hash/crc32"

	"github.com/occ/occ/conformal"
	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/internal/primer"
	"github.com/occ/occ/internal/step"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/tokenizer"
)

const (
	// frameSymbols is the most symbols in a frame. It bounds the text that a reader
	// holds back until a check. Since a frame takes at least one byte, it also
	// bounds the output and the work that one byte of input can cause.
	frameSymbols = 4096
	// longFrame replaces frameSymbols in lossless streams of a direct predictor.
	// Such a predictor is fast, and it compresses records so well that the
	// trailers of short frames would be a tenth of the output.
	longFrameBits = 15
	longFrame     = 1 << longFrameBits
	// levelStep is the step size η₁ of a stream's conformal tracker.
	levelStep = 0.001

	emptyChance step.Chance = step.Certain / 256 // only a last frame is empty
	lastChance  step.Chance = step.Certain / 64
)

// A frameCoder codes a stream's frames, for both ends.
type frameCoder struct {
	symbolCoder
	check int
	full  int    // the symbols in a full frame
	sum   uint32 // of the header, the fingerprint and the text of earlier frames

	frameFlags
	symbols, earlier int // in this frame and in the one before

	framer     direct.Framer // nil unless the predictor models whole messages
	messageEnd int           // in symbols, of the framer's current message
}

// frameFlags is the state that a frameCoder changes before a symbol is complete.
// A Reader restores a copy of it when its source fails in the middle of a symbol.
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

// start creates the stream's predictor. The coder must be new or closed, and
// begin must follow. They are separate because a sender's header depends on
// whether the predictor is direct.
func (c *frameCoder) start(m predictor.Model, s *Settings) error {
	var pinned []uint8
	if s.Alpha*alphaUnit >= 1 {
		pinned = s.Pinned.Symbols(m.Tokenizer())
	}
	return c.symbolCoder.start(m, pinned)
}

// begin applies the header's settings, and seeds the checksum.
func (c *frameCoder) begin(h *Header, m predictor.Model) error {
	fingerprint := m.Fingerprint()
	*c = frameCoder{symbolCoder: c.symbolCoder, check: h.Check, full: frameSymbols, sum: crc32.ChecksumIEEE(append(h.encode(), fingerprint[:]...))}
	for i := range c.ends {
		c.ends[i] = [endClasses]flag{newFlag(2), newFlag(16), newFlag(64)}
	}
	c.lossless = h.Alpha == 0
	switch {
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
	if err := c.useFramer(h); err != nil || c.lossless {
		return err
	}
	if _, ok := c.tokenizer.(tokenizer.Bytes); ok {
		c.LoseWholeWords()
	}
	if err := c.Track(conformal.Config{Alpha: h.Alpha, Level: h.Alpha, Step: levelStep}); err != nil {
		return err
	}
	return c.KeepBudget(h.Burst)
}

// endClasses is the number of classes of last byte that endFlag tells apart.
const endClasses = 3

// endFlag returns the flag for "the frame ends here". Its contexts reflect that
// messages tend to end at a line break or a full stop, and that records tend to
// have equal lengths.
func (c *frameCoder) endFlag() *flag {
	if c.framer != nil {
		return &c.ends[0][0]
	}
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
	case c.symbols < c.messageEnd:
		return false
	case c.symbols == 0:
		return ch.Yes(emptyChance, end)
	case c.isFull():
		return true
	}
	return c.endFlag().code(ch, end)
}

// codeKind codes the kind of a frame that is not empty. Only the streams of a
// direct predictor have kinds. It reports whether the kind is valid.
func (c *frameCoder) codeKind(ch channel, kind int) bool {
	if c.direct == nil {
		return true
	}
	if c.newKind.code(ch, kind != c.kind) {
		c.kind = int(ch.number(kindBits, uint32(kind)))
	}
	if c.framer != nil {
		return c.kind == c.framer.Language() || c.kind == kindStored
	}
	if c.kind < primer.Languages && c.kind != c.direct.Language() && ch.failure() == nil {
		c.direct.Speak(c.kind)
	}
	return c.kind < primer.Languages || c.kind == kindStored
}

// codeSize codes the size of a stored frame, whose bytes follow the coder's run as they are.
func codeSize(ch channel, size int) int { return int(ch.number(longFrameBits, uint32(size-1))) + 1 }

// noteStored counts the bytes of a stored frame as symbols. The predictor never sees them.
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

// checkBits returns the size of the frame's check. Full and last frames are
// rare, so they can afford the longest.
func (c *frameCoder) checkBits(last bool) int {
	if last || c.isFull() {
		return MaxCheck
	}
	return c.check
}

// codeTrailer codes whether an ended frame is the last, and then its check.
func (c *frameCoder) codeTrailer(ch channel, last bool) (isLast, passed bool) {
	isLast = c.symbols == 0 || ch.Yes(lastChance, last)
	bits := c.checkBits(isLast)
	want := lowBits(crc32.Update(c.sum, crc32.IEEETable, c.text), bits)
	return isLast, ch.number(bits, want) == want
}

// nextFrame starts a frame. The text of the last is valid until a symbol is coded.
func (c *frameCoder) nextFrame() {
	c.sum = crc32.Update(c.sum, crc32.IEEETable, c.text)
	c.text, c.guesses = c.text[:0], c.guesses[:0]
	c.symbols, c.earlier, c.messageEnd = 0, c.symbols, 0
}
