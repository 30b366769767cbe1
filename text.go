package occ

import (
	"fmt"

	"github.com/occ/occ/internal/lineend"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/tokenizer"
)

// A textCoder codes the symbols of a text through a channel, for streams and
// packets and for both ends. It keeps the text that the reader gets.
type textCoder struct {
	stepper
	tokenizer tokenizer.Tokenizer
	folds     bool
	flags     textFlags

	text       []byte
	guesses    []Span // in text
	keepsSpans bool
}

// textFlags is all that codeSymbol and spell learn. A receiver that runs out
// of input puts a copy back, and tries the symbol again later.
type textFlags struct {
	rescue, cr       [2]flag // by the previous answer
	lastRescue, isCR uint8
}

func newTextCoder(m predictor.Model, pinned []uint8) (textCoder, error) {
	t := m.Tokenizer()
	if err := checkAlphabet(t.Size()); err != nil {
		return textCoder{}, err
	}
	p, err := m.NewPredictor()
	if err != nil {
		return textCoder{}, fmt.Errorf("occ: model: %w", err)
	}
	return textCoder{
		stepper:   newStepper(p, t.Size(), pinned),
		tokenizer: t,
		folds:     lineend.Folds(t),
		flags:     textFlags{rescue: [2]flag{newFlag(8), newFlag(2)}, cr: [2]flag{newFlag(16), newFlag(2)}},
	}, nil
}

// codeSymbol codes one symbol in a set that is formed, and returns the symbol
// that the reader gets. A sender may lose it only if exact is not set.
func (c *textCoder) codeSymbol(ch channel, symbol int, exact bool) (int, outcome) {
	s, f := &c.set, &c.flags
	if s.isWhole() || s.mass[inside] > 0 && !ch.yes(c.outages.chance, s.partOf(symbol) == outside) {
		return ch.symbol(s, inside, symbol), hit
	}
	f.lastRescue = bit(f.rescue[f.lastRescue].code(ch, exact))
	if f.lastRescue == 1 {
		return ch.symbol(s, outside, symbol), rescued
	}
	return s.guess(), guessed
}

// commit codes the CRs folded into a symbol, adds its bytes to the text and
// ends the step. It changes only flags and channel if the channel has failed.
func (c *textCoder) commit(ch channel, symbol int, o outcome, marks []mark) error {
	text, f := c.text, &c.flags
	for i, b := range c.tokenizer.Bytes(symbol) {
		if c.folds && b == '\n' {
			if o != guessed {
				f.isCR = bit(f.cr[f.isCR].code(ch, i < len(marks) && marks[i]&markCR != 0))
			}
			if f.isCR == 1 {
				text = append(text, '\r')
			}
		}
		text = append(text, b)
	}
	if err := ch.failure(); err != nil {
		return err
	}
	if o == guessed && c.keepsSpans {
		c.guesses = append(c.guesses, Span{int64(len(c.text)), int64(len(text))})
	}
	c.text = text
	return c.observe(symbol, o)
}

func bit(b bool) uint8 {
	if b {
		return 1
	}
	return 0
}

// replaceGuesses returns text with the placeholder, if there is one, for each
// guess, and moves the spans to match.
func replaceGuesses(text []byte, guesses []Span, placeholder *string) []byte {
	if placeholder == nil || len(guesses) == 0 {
		return text
	}
	out := make([]byte, 0, len(text))
	var from int64
	for i, g := range guesses {
		out = append(append(out, text[from:g.Start]...), *placeholder...)
		from, guesses[i] = g.End, Span{int64(len(out) - len(*placeholder)), int64(len(out))}
	}
	return append(out, text[from:]...)
}
