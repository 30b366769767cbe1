package eval

import (
	"errors"

	"github.com/occ/occ/predictor"
)

// A lockstep is one predictor for several encoders that take each step in turn
// and lose the same symbols. It moves on when the last of them has observed.
type lockstep struct {
	source      predictor.Predictor
	users, done int
	weights     []uint32 // nil until this step's are asked for
	symbol      int
	guessed     bool
}

func (l *lockstep) Predict() (_ []uint32, err error) {
	if l.weights == nil {
		l.weights, err = l.source.Predict()
	}
	return l.weights, err
}

func (l *lockstep) Observe(symbol int, guessed bool) error {
	if l.done > 0 && (symbol != l.symbol || guessed != l.guessed) {
		return errors.New("the codes of one scheme disagree on what the reader has")
	}
	l.symbol, l.guessed = symbol, guessed
	if l.done++; l.done < l.users {
		return nil
	}
	l.done, l.weights = 0, nil
	return l.source.Observe(symbol, guessed)
}

func (l *lockstep) Expect(symbols []int) {
	l.weights = nil // valid only until the next call
	predictor.Expect(l.source, symbols)
}

// A watchedModel shows see all that its predictors observe.
type watchedModel struct {
	predictor.Model
	see func(symbol int, guessed bool) error
}

func (m watchedModel) Describe() predictor.Description { return predictor.Describe(m.Model) }

func (m watchedModel) NewPredictor() (predictor.Predictor, error) {
	p, err := m.Model.NewPredictor()
	if err != nil {
		return nil, err
	}
	return watchedPredictor{p, m.see}, nil
}

type watchedPredictor struct {
	predictor.Predictor
	see func(symbol int, guessed bool) error
}

func (p watchedPredictor) Observe(symbol int, guessed bool) error {
	if err := p.see(symbol, guessed); err != nil {
		return err
	}
	return p.Predictor.Observe(symbol, guessed)
}

func (p watchedPredictor) Expect(symbols []int) { predictor.Expect(p.Predictor, symbols) }

func (p watchedPredictor) Close() error { return predictor.Close(p.Predictor) }
