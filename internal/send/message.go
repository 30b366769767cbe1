package send

import (
	"bytes"

	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/internal/wire"
	"github.com/occ/occ/loss"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/tokenizer"
)

// An Epoch makes the sender's choices for the messages of one epoch of the
// uplink, and codes them.
type Epoch struct {
	wire.RunEncoder
	model    predictor.Model
	policy   *Policy
	noise    noiseMeter
	linguist linguist
	cutter   cutter
	tokens   []wire.Token
}

// Start begins an epoch. The caller must call Close, even if Start fails.
func (e *Epoch) Start(m predictor.Model, p *Policy, h *wire.Header) error {
	*e = Epoch{RunEncoder: e.RunEncoder, model: m, policy: p}
	return e.RunEncoder.Start(m, h)
}

// Rewrite returns a message as the rules leave it. The rules are given here, and
// not by the policy, since their rewriters outlive an epoch. They still see an
// exact message, which may be the header of a table.
func (e *Epoch) Rewrite(message []byte, exact bool, rules []loss.Rule) ([]byte, error) {
	j := freshJudge(e.model)
	if p := e.Direct(); p != nil {
		j = directJudge(p)
	}
	e.cutter.reset(tokenizer.Bytes{}, &Policy{}) // only collects the text
	if err := e.edit(message, exact, rules, j); err != nil {
		return nil, err
	}
	if len(e.cutter.text) > wire.MaxMessage {
		return message, nil
	}
	return bytes.Clone(e.cutter.text), nil
}

// edit takes a message through an editor into the cutter.
func (e *Epoch) edit(message []byte, exact bool, rules []loss.Rule, j judge) error {
	var text marked
	text.add(message, exact)
	editor := newEditor(e.policy, rules, j, &e.cutter)
	if err := editor.add(text); err != nil {
		return err
	}
	return editor.flush(true)
}

// Put codes a message, none of which is guessed if exact is set.
func (e *Epoch) Put(message []byte, exact bool) error {
	p := e.Direct()
	if _, ok := p.(direct.Framer); ok {
		return e.RunEncoder.Put(&wire.Message{Raw: message})
	}
	var m wire.Message
	if p != nil {
		head := message[:min(len(message), segmentBytes)]
		if len(head) == segmentBytes && e.noise.isNoise(head) {
			return e.RunEncoder.Put(&wire.Message{Raw: message, Stored: true})
		}
		m.Language = e.linguist.follow(head, p)
	}

	c := &e.cutter
	c.reset(e.model.Tokenizer(), e.policy)
	if err := e.edit(message, exact, nil, nil); err != nil {
		return err
	}
	// The final line break is a symbol of its own, whatever the tokenizer would join it with.
	if n := len(c.text) - 1; n >= 0 && c.text[n] == '\n' {
		c.text, c.marks, m.Break = c.text[:n], c.marks[:n], c.marks[n:]
	}
	symbols, marks, err := c.cut(true)
	if err != nil {
		return err
	}
	e.tokens = e.tokens[:0]
	for _, symbol := range symbols {
		var t wire.Token
		t, marks = c.next(symbol, marks)
		e.tokens = append(e.tokens, t)
	}
	m.Tokens = e.tokens
	err = e.RunEncoder.Put(&m)
	if len(symbols) > batchBytes { // a long message does not keep its memory for good
		e.cutter, e.tokens = cutter{}, nil
	}
	return err
}
