package wire

import (
	"fmt"

	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/internal/lineend"
	"github.com/occ/occ/internal/step"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/tokenizer"
)

// A symbolCoder codes the symbols of a text through a channel, for streams and
// packets and for both ends. It keeps the text that the reader gets.
type symbolCoder struct {
	step.Stepper
	tokenizer tokenizer.Tokenizer
	folds     bool // the tokenizer sees CR LF as LF, and a flag restores the CR
	flags     symbolFlags
	// direct is the predictor if it can code bytes itself, and otherwise nil.
	// It codes them only while lossless is set.
	direct   direct.Predictor
	lossless bool

	text    []byte
	guesses []Span // in text

	// spare is the predictor of an earlier text, kept so that its memory can be reused.
	spare      direct.Restarter
	spareModel [32]byte
}

// symbolFlags is the state that changes before a symbol is complete. A receiver
// that runs out of input restores a copy, and decodes the symbol again later.
type symbolFlags struct {
	rescue, cr       [2]flag // by the previous answer
	lastRescue, isCR uint8
}

// start begins a text. The coder must be new or closed.
func (c *symbolCoder) start(m predictor.Model, pinned []uint8) error {
	t := m.Tokenizer()
	if err := step.CheckAlphabet(t.Size()); err != nil {
		return err
	}
	var p predictor.Predictor
	var err error
	if c.spare != nil && c.spareModel == m.Fingerprint() {
		c.spare.Restart()
		p = c.spare
	} else if p, err = m.NewPredictor(); err != nil {
		return fmt.Errorf("occ: model: %w", err)
	}
	*c = symbolCoder{
		Stepper:    step.New(p, t.Size(), pinned),
		tokenizer:  t,
		folds:      lineend.Folds(t),
		flags:      symbolFlags{rescue: [2]flag{newFlag(8), newFlag(2)}, cr: [2]flag{newFlag(16), newFlag(2)}},
		text:       c.text[:0],
		guesses:    c.guesses[:0],
		spareModel: m.Fingerprint(),
	}
	c.direct, _ = p.(direct.Predictor)
	return nil
}

// close ends the text and closes its predictor. It may be called again.
func (c *symbolCoder) close() error {
	p := c.Predictor
	if p == nil {
		return nil
	}
	c.Predictor, c.direct, c.Set = nil, nil, step.Set{}
	if r, ok := p.(direct.Restarter); ok && r.CanRestart() {
		c.spare = r
		return nil
	}
	return step.PredictorError(predictor.Close(p))
}

// codeSymbol codes one symbol, and returns the symbol that the reader gets. A
// sender loses it only if it is outside the set and exact is false.
func (c *symbolCoder) codeSymbol(ch channel, symbol int, exact bool) (int, step.Outcome, error) {
	if c.direct != nil && c.lossless {
		return int(c.direct.Code(ch, byte(symbol))), step.Hit, nil
	}
	if err := c.Form(); err != nil {
		return 0, 0, err
	}
	s, f := &c.Set, &c.flags
	if s.IsWhole() || s.Mass(step.Inside) > 0 && !ch.Yes(c.OutageChance(), s.PartOf(symbol) == step.Outside) {
		return ch.symbol(s, step.Inside, symbol), step.Hit, nil
	}
	f.lastRescue = step.Bit(f.rescue[f.lastRescue].code(ch, exact))
	if f.lastRescue == 1 {
		return ch.symbol(s, step.Outside, symbol), step.Rescued, nil
	}
	return s.Guess(), step.Guessed, nil
}

// commit codes the CRs folded into a symbol, adds its bytes to the text and
// ends the step. If the channel has failed, it changes nothing but the flags.
func (c *symbolCoder) commit(ch channel, symbol int, o step.Outcome, marks []Mark) error {
	if c.direct != nil && c.lossless {
		if err := ch.failure(); err != nil {
			return err
		}
		c.text = append(c.text, byte(symbol))
		return c.ObserveDirect(symbol)
	}
	text, f := c.text, &c.flags
	for i, b := range c.tokenizer.Bytes(symbol) {
		if c.folds && b == '\n' {
			if o != step.Guessed {
				f.isCR = step.Bit(f.cr[f.isCR].code(ch, i < len(marks) && marks[i]&MarkCR != 0))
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
	if o == step.Guessed {
		c.guesses = append(c.guesses, Span{int64(len(c.text)), int64(len(text))})
	}
	c.text = text
	return c.Observe(symbol, o)
}
