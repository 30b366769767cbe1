package wire

import (
	"fmt"

	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/internal/step"
)

// This file has what differs for a direct.Framer, which models whole messages. A
// message starts with its length. A frame of a stream holds whole messages, so it
// has a flag for its end after each message and not after each symbol.

// MaxFrame is the size of the longest message in a stream of a direct.Framer.
const MaxFrame = longFrame

// useFramer notes whether the stream's predictor models whole messages.
func (c *frameCoder) useFramer(h *Header) error {
	c.framer, _ = c.direct.(direct.Framer)
	if c.framer != nil && h.Alpha > 0 {
		return fmt.Errorf("%w: the stream has guesses, and %v is lossless only", ErrVersion, h.Model)
	}
	return nil
}

// codeLength codes the length of the next message of a frame. It reports whether
// the length is valid. If the channel fails, nothing is learned.
func (c *frameCoder) codeLength(ch channel, length int) bool {
	length = c.framer.CodeLength(ch, length)
	if ch.failure() != nil || length == 0 || length > MaxFrame-c.symbols {
		return false
	}
	c.framer.Begin(length)
	c.messageEnd = c.symbols + length
	return true
}

// IsFramed reports whether the predictor models whole messages. If so,
// PutMessage takes the place of Put.
func (w *Writer) IsFramed() bool { return w.frames.framer != nil }

// PutMessage codes a message of 1 to MaxFrame bytes.
func (w *Writer) PutMessage(message []byte) error {
	f, ch := &w.frames, &w.sender
	err := w.setKind(f.framer.Language())
	if err == nil && f.symbols+len(message) > MaxFrame {
		err = w.Flush()
	}
	if err != nil {
		return err
	}
	f.codeEnd(ch, false)
	if f.symbols == 0 {
		f.codeKind(ch, w.kind)
	}
	f.codeLength(ch, len(message))
	for _, b := range message {
		if err := f.codeToken(ch, Token{Symbol: int(b)}); err != nil {
			return err
		}
	}
	return nil
}

// codeFramed codes the message of a packet. One that is too long for the predictor
// goes in parts, of which all but the last have the greatest length.
func (p *Packets) codeFramed(ch channel, c *symbolCoder, framer direct.Framer, tokens []Token) error {
	framer.Isolate()
	c.lossless = true
	for length := direct.MaxMessage; length == direct.MaxMessage; {
		length = framer.CodeLength(ch, min(len(tokens), direct.MaxMessage))
		if err := ch.failure(); err != nil {
			return err
		}
		framer.Begin(length)
		for range length {
			var b byte
			if len(tokens) > 0 {
				b, tokens = byte(tokens[0].Symbol), tokens[1:]
			}
			if err := c.commit(ch, int(framer.Code(ch, b)), step.Hit, nil); err != nil {
				return err
			}
			if err := p.CheckSize(c.text); err != nil {
				return err
			}
		}
	}
	return nil
}
