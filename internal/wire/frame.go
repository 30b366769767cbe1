package wire

import (
	"hash/crc32"

	"github.com/occ/occ/conformal"
	"github.com/occ/occ/internal/step"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/tokenizer"
)

const (
	// frameSymbols bounds what a reader holds back, and the output and work
	// that one byte of input can cause, since a frame takes at least a byte.
	frameSymbols = 4096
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
	sum   uint32 // of the header, the fingerprint and the text of earlier frames

	ends             [2][endClasses]flag // by whether the frame is as long as the last, and by its last byte
	symbols, earlier int                 // in this frame and in the one before
}

// start begins a stream. The coder must be new or closed.
func (c *frameCoder) start(h *Header, m predictor.Model) error {
	var pinned []uint8
	if h.Alpha > 0 {
		pinned = h.Pinned.Symbols(m.Tokenizer())
	}
	if err := c.symbolCoder.start(m, pinned); err != nil {
		return err
	}
	fingerprint := m.Fingerprint()
	*c = frameCoder{symbolCoder: c.symbolCoder, check: h.Check, sum: crc32.ChecksumIEEE(append(h.encode(), fingerprint[:]...))}
	for i := range c.ends {
		c.ends[i] = [endClasses]flag{newFlag(2), newFlag(16), newFlag(64)}
	}
	if h.Alpha == 0 {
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

func (c *frameCoder) isFull() bool { return c.symbols == frameSymbols }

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
