package send

import (
	"errors"
	"fmt"
	"sync"

	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/internal/step"
	"github.com/occ/occ/internal/wire"
	"github.com/occ/occ/loss"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/tokenizer"
)

// ErrNoFit is the error that package occ exports.
var ErrNoFit = errors.New("occ: the message does not fit")

// A Packer chooses the packet for a message. It is safe for concurrent use.
type Packer struct {
	*wire.Packets
	policy *Policy
	model  predictor.Model
	// home is the language that the model's predictors start in, or -1 if they have none.
	home   func() int
	judges sync.Pool // of direct.Predictor
}

// NewPacker returns the packer of messages of up to longest bytes.
func NewPacker(m predictor.Model, p *Policy, longest int64) (*Packer, error) {
	pk := &Packer{policy: p, model: m, home: sync.OnceValue(func() int { return homeLanguage(m) })}
	if err := p.CheckLossless(); err != nil && IsFramed(m) {
		return nil, err
	}
	newline, err := pk.tokens([]byte{'\n'}, nil, nil)
	if err != nil {
		return nil, err
	}
	pk.Packets = wire.NewPackets(m, p.Settings, newline[0].Symbol, longest)
	return pk, nil
}

func homeLanguage(m predictor.Model) int {
	if _, ok := m.Tokenizer().(tokenizer.Bytes); !ok {
		return -1
	}
	p, err := m.NewPredictor()
	if err != nil {
		return -1 // coding the packet will report it
	}
	defer predictor.Close(p) //nolint:errcheck // the predictor was never used
	if d, ok := p.(direct.Predictor); ok {
		return d.Language()
	}
	return -1
}

// Pack returns the smallest packet that it finds.
func (pk *Packer) Pack(message []byte) ([]byte, error) {
	s, err := pk.start(message, 0)
	if err == nil {
		err = s.survey()
	}
	if err != nil {
		return nil, err
	}
	return s.best.packet, nil
}

// Fit returns a packet of at most size bytes with as little loss as possible. It
// tries the exact message first, then the rules, and only then guesses.
func (pk *Packer) Fit(message []byte, size int) ([]byte, error) {
	s, err := pk.start(message, size)
	if err != nil {
		return nil, err
	}
	unguessed := len(s.best.packet)
	if unguessed > size {
		if err := s.fit(size); err != nil {
			return nil, err
		}
	}
	switch {
	case len(s.best.packet) <= size:
		return s.best.packet, nil
	case s.allowed == 0:
		return nil, fmt.Errorf("%w in %d bytes: it takes %d", ErrNoFit, size, unguessed)
	}
	return nil, fmt.Errorf("%w in %d bytes: it takes %d with no guess, and about %d with up to %d",
		ErrNoFit, size, unguessed, len(s.best.packet), s.allowed)
}

// start returns a search whose best packet has no guess. The rules are applied
// only if the message takes more than size bytes as it is, and only if they help.
func (pk *Packer) start(message []byte, size int) (*search, error) {
	if err := pk.CheckSize(message); err != nil {
		return nil, err
	}
	language := pk.home()
	if language >= 0 {
		language = (&linguist{language: language}).propose(message, firstLead)
	}
	tokens, err := pk.tokens(message, nil, nil)
	if err != nil {
		return nil, err
	}
	s, err := newSearch(pk, tokens, language)
	if err != nil {
		return nil, err
	}
	s.consider(trial{packet: pk.Store(message)})
	if len(s.best.packet) <= size || len(pk.policy.Rules) == 0 {
		return s, nil
	}

	if tokens, err = pk.rewrite(message, language); err != nil {
		return nil, err
	}
	rewritten, err := newSearch(pk, tokens, language)
	if err != nil {
		return nil, err
	}
	if rewritten.best.packet != nil && len(rewritten.best.packet) < len(s.best.packet) {
		return rewritten, nil
	}
	return s, nil
}

func (pk *Packer) rewrite(message []byte, language int) ([]wire.Token, error) {
	if language < 0 {
		return pk.tokens(message, pk.policy.Rules, freshJudge(pk.model))
	}
	p, ok := pk.judges.Get().(direct.Predictor)
	if !ok {
		fresh, err := pk.model.NewPredictor()
		if err != nil {
			return nil, step.PredictorError(err)
		}
		p = fresh.(direct.Predictor)
	}
	defer pk.judges.Put(p)
	p.Speak(language)
	return pk.tokens(message, pk.policy.Rules, directJudge(p))
}

// tokens passes a message through an editor and a cutter, as a Stream does with its text.
func (pk *Packer) tokens(message []byte, rules []loss.Rule, j judge) ([]wire.Token, error) {
	var c cutter
	c.reset(pk.model.Tokenizer(), pk.policy)
	e := newEditor(pk.policy, rules, j, &c)
	if err := e.add(marked{message, make([]bool, len(message))}); err != nil {
		return nil, err
	}
	if err := e.flush(true); err != nil {
		return nil, err
	}
	symbols, marks, err := c.cut(true)
	tokens := make([]wire.Token, len(symbols))
	for i, symbol := range symbols {
		tokens[i], marks = c.next(symbol, marks)
	}
	return tokens, err
}
