package wire

import (
	"errors"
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
	// MaxMessage is the length of the longest message that a sender codes.
	MaxMessage = direct.MaxMessage
	// maxDecoded is the length of the longest message that a receiver takes. It is
	// larger, because a guess can be longer than the token that it replaces.
	maxDecoded = 4 * MaxMessage
	// storedSizeBits is enough for the length of any stored message.
	storedSizeBits = 17
)

// A Message is what a sender has decided to code for one message of the uplink.
type Message struct {
	// Raw is the message, if Tokens are not used: when it is Stored, or the
	// predictor is a direct.Framer.
	Raw []byte
	// Stored sends Raw as it is, unseen by the predictor. It needs a direct predictor.
	Stored bool
	// Language is heeded if the predictor has languages.
	Language int
	// Tokens spell the message without its final line break.
	Tokens []Token
	// Break holds the mark of that line break, and is empty if there is none.
	Break []Mark
}

// A messageCoder codes the messages of one epoch of the uplink, for both ends.
type messageCoder struct {
	symbolCoder
	framer  direct.Framer // nil unless the predictor models whole messages
	newline int           // the symbol that ends a message

	kind                      int // of the last message: its language, or kindStored
	newKind, goesOn, hasBreak flag
}

// start begins an epoch. The coder must be new or closed.
func (c *messageCoder) start(m predictor.Model, h *Header) error {
	t := m.Tokenizer()
	newline, _ := t.Encode(nil, []byte{'\n'}, true)
	if len(newline) != 1 {
		return errors.New("occ: the tokenizer has no single symbol for a line break")
	}
	var pinned []uint8
	if h.Alpha > 0 {
		pinned = h.Pinned.Symbols(t)
	}
	if err := c.symbolCoder.start(m, pinned); err != nil {
		return err
	}
	*c = messageCoder{symbolCoder: c.symbolCoder, newline: newline[0], newKind: newFlag(8), goesOn: newFlag(8), hasBreak: newFlag(2)}
	c.lossless = h.Alpha == 0
	switch {
	case h.Memory == 0:
		c.direct = nil
	case c.direct == nil:
		return fmt.Errorf("%w: written with %v, and read with a model that wraps it", ErrModel, h.Model)
	default:
		c.direct.Limit(h.Memory)
		c.kind = c.direct.Language()
		c.framer, _ = c.direct.(direct.Framer)
	}
	switch {
	case c.lossless:
		return nil
	case c.framer != nil:
		return fmt.Errorf("%w: guesses with %v", ErrVersion, h.Model)
	}
	if _, ok := t.(tokenizer.Bytes); ok {
		c.LoseWholeWords()
	}
	if err := c.Track(conformal.Config{Alpha: h.Alpha, Level: h.Alpha, Step: levelStep}); err != nil {
		return err
	}
	return c.KeepBudget(h.Burst)
}

var errBadRun = fmt.Errorf("%w: the datagram does not decode to the text that its check describes", ErrDamaged)

// code codes one message, and leaves the reader's text and its guesses in the
// symbolCoder. A receiver's message is empty.
func (c *messageCoder) code(ch channel, m *Message) error {
	c.text, c.guesses = c.text[:0], c.guesses[:0]
	if c.framer != nil {
		return c.codeFramed(ch, m.Raw)
	}
	if c.direct != nil {
		kind := m.Language
		if m.Stored {
			kind = kindStored
		}
		if c.newKind.code(ch, kind != c.kind) {
			c.kind = int(ch.number(kindBits, uint32(kind)))
		}
		switch {
		case c.kind == kindStored:
			return c.codeStored(ch, m.Raw)
		case c.kind >= primer.Languages:
			return errBadRun
		case c.kind != c.direct.Language():
			c.direct.Speak(c.kind)
		}
	}
	return c.codeTokens(ch, m)
}

// byteAt returns a byte of a sender's message, and 0 for a receiver, which has none.
func byteAt(raw []byte, i int) byte {
	if i < len(raw) {
		return raw[i]
	}
	return 0
}

func (c *messageCoder) codeFramed(ch channel, raw []byte) error {
	length := c.framer.CodeLength(ch, len(raw))
	if length > MaxMessage || ch.failure() != nil {
		return errBadRun
	}
	c.framer.Begin(length)
	for i := range length {
		if err := c.commit(ch, int(c.framer.Code(ch, byteAt(raw, i))), step.Hit, nil); err != nil {
			return err
		}
	}
	return nil
}

func (c *messageCoder) codeStored(ch channel, raw []byte) error {
	length := int(ch.number(storedSizeBits, uint32(len(raw))))
	for i := 0; i < length && ch.failure() == nil; i++ {
		c.text = append(c.text, byte(ch.number(8, uint32(byteAt(raw, i)))))
	}
	c.Counts.Symbols += int64(length)
	return ch.failure()
}

// codeTokens codes the symbols and then a line break, which a model has learned
// to expect at the end of a record. Flags say which line break is the last, and
// whether it belongs to the message.
func (c *messageCoder) codeTokens(ch channel, m *Message) error {
	for i := 0; len(c.text) <= maxDecoded; i++ {
		t, exact := Token{Symbol: c.newline, Marks: m.Break}, true
		if i < len(m.Tokens) {
			t = m.Tokens[i]
			exact = t.IsExact() || len(c.text) > maxDecoded/2
		}
		symbol, o, err := c.codeSymbol(ch, t.Symbol, exact)
		if err != nil {
			return err
		}
		ends := symbol == c.newline && o != step.Guessed && !c.goesOn.code(ch, i < len(m.Tokens))
		if ends && !c.hasBreak.code(ch, len(m.Break) > 0) {
			// The predictor sees the line break, but it is no symbol of the
			// message, so it must earn nothing for the error budget.
			c.Counts.Symbols--
			return c.ObserveDirect(symbol)
		}
		if err := c.commit(ch, symbol, o, t.Marks); err != nil || ends {
			return err
		}
	}
	return errBadRun
}

// chain adds the message that was coded last to the checksum of an epoch's text.
func (c *messageCoder) chain(sum uint32) uint32 {
	return crc32.Update(sum+uint32(len(c.text))+1, crc32.IEEETable, c.text)
}

// runFlags code how many messages a run of the range coder holds. They are apart
// from the messageCoder because a sender learns a message before it knows which
// run that will be in.
type runFlags struct {
	more    [4]flag // by how the count so far compares with earlier
	earlier int     // the count of the run before
}

func newRunFlags() runFlags {
	return runFlags{more: [4]flag{newFlag(2), newFlag(2), newFlag(2), newFlag(2)}}
}

// codeMore codes whether another message follows the run's first count.
func (f *runFlags) codeMore(ch channel, count int, more bool) bool {
	var context int
	switch {
	case count == 1 && f.earlier == 1: // as when each message leaves at once
		context = 0
	case count == f.earlier:
		context = 1
	case 4*count < 3*f.earlier:
		context = 2
	default:
		context = 3
	}
	more = f.more[context].code(ch, more)
	if !more {
		f.earlier = count
	}
	return more
}
