package occ

import (
	"hash/crc32"

	"github.com/occ/occ/conformal"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/tokenizer"
)

const (
	// frameSymbols bounds what a reader holds back, and the output and work
	// that one byte of input can cause, since a frame takes at least a byte.
	frameSymbols = 4096
	// fullCheck guards a frame that is full or last, where it costs next to nothing.
	fullCheck = 32

	emptyChance chance = certain / 256 // only a last frame is empty
	lastChance  chance = certain / 64
)

// A frameCoder codes a stream's frames, for both ends.
type frameCoder struct {
	textCoder
	check int
	sum   uint32 // of the header, the fingerprint and the text of earlier frames

	ends             [2][endClasses]flag // by whether the frame is as long as the last, and by its last byte
	symbols, earlier int                 // in this frame and in the one before
}

func newFrameCoder(h *header, m predictor.Model) (*frameCoder, error) {
	var pinned []uint8
	if h.alpha > 0 {
		pinned = h.pinned.symbols(m.Tokenizer())
	}
	text, err := newTextCoder(m, pinned)
	if err != nil {
		return nil, err
	}
	fingerprint := m.Fingerprint()
	c := &frameCoder{textCoder: text, check: h.check, sum: crc32.ChecksumIEEE(append(h.encode(), fingerprint[:]...))}
	for i := range c.ends {
		c.ends[i] = [endClasses]flag{newFlag(2), newFlag(16), newFlag(64)}
	}
	if h.alpha == 0 {
		return c, nil
	}
	if _, ok := c.tokenizer.(tokenizer.Bytes); ok {
		c.wordEnds = wordEnds(pinned)
	}
	alpha := float64(h.alpha) / alphaUnit
	if err := c.track(conformal.Config{Alpha: alpha, Level: alpha, Step: defaultStep}); err != nil {
		return c, err
	}
	return c, c.limit(h.burst)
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
	return &c.ends[bit(c.symbols == c.earlier)][class]
}

// codeEnd codes whether the frame ends before another symbol.
func (c *frameCoder) codeEnd(ch channel, end bool) bool {
	switch c.symbols {
	case 0:
		return ch.yes(emptyChance, end)
	case frameSymbols:
		return true
	}
	return c.endFlag().code(ch, end)
}

// codeToken codes the frame's next symbol.
func (c *frameCoder) codeToken(ch channel, t token) error {
	if err := c.form(); err != nil {
		return err
	}
	symbol, o := c.codeSymbol(ch, t.symbol, t.isExact())
	if err := c.commit(ch, symbol, o, t.marks); err != nil {
		return err
	}
	c.symbols++
	return nil
}

// codeTrailer codes whether an ended frame is the last, and its check.
func (c *frameCoder) codeTrailer(ch channel, last bool) (isLast, passed bool) {
	isLast = c.symbols == 0 || ch.yes(lastChance, last)
	bits := c.check
	if isLast || c.symbols == frameSymbols {
		bits = fullCheck
	}
	want := lowBits(crc32.Update(c.sum, crc32.IEEETable, c.text), bits)
	return isLast, ch.number(bits, want) == want
}

func lowBits(x uint32, n int) uint32 { return x & (1<<n - 1) }

// nextFrame starts a frame. The text of the last is valid until a symbol is coded.
func (c *frameCoder) nextFrame() {
	c.sum = crc32.Update(c.sum, crc32.IEEETable, c.text)
	c.text, c.guesses = c.text[:0], c.guesses[:0]
	c.symbols, c.earlier = 0, c.symbols
}
