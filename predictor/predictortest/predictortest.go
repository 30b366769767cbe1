// Package predictortest checks that a predictor or a model keeps the contract
// of package predictor, as testing/fstest does for file systems.
//
// It cannot show that another CPU gives the same weights. For that, decode a
// stream from one machine on the other.
package predictortest

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/occ/occ/predictor"
)

const steps = 48

// A script is a run of observations, and the weights before each.
type script struct {
	symbols []int
	guessed []bool
	weights [][]uint32
}

// TestPredictor returns an error unless the predictors that newPredictor makes
// are repeatable and independent of each other, and unless their optional
// methods leave the weights as they are. It calls newPredictor from several goroutines.
func TestPredictor(newPredictor func() (predictor.Predictor, error)) error {
	with := func(name string, use func(predictor.Predictor) error) error {
		p, err := newPredictor()
		if err == nil {
			err = errors.Join(use(p), predictor.Close(p))
		}
		if err != nil {
			return fmt.Errorf("predictortest: %s: %w", name, err)
		}
		return nil
	}
	var s script
	if err := with("first run", s.record); err != nil {
		return err
	}
	// One by one first: predictors that share state should fail, not crash.
	for _, check := range []struct {
		name string
		use  func(predictor.Predictor) error
	}{
		{"second run", s.replay},
		{"with Predict called never or twice", s.replayUnevenly},
		{"with a hint", s.replayWithHint},
		{"with a clone", s.replayWithClone},
	} {
		if err := with(check.name, check.use); err != nil {
			return err
		}
	}
	var group sync.WaitGroup
	errs := make([]error, 2)
	for i := range errs {
		group.Go(func() { errs[i] = with("beside another predictor", s.replay) })
	}
	group.Wait()
	return errors.Join(errs...)
}

func (s *script) record(p predictor.Predictor) error {
	rng := rand.New(rand.NewPCG(1, 2))
	for i := range steps {
		weights, err := p.Predict()
		if err != nil {
			return err
		}
		s.weights = append(s.weights, slices.Clone(weights))
		if len(weights) == 0 || len(weights) != len(s.weights[0]) {
			return fmt.Errorf("%d weights at step %d, and %d at the first", len(weights), i, len(s.weights[0]))
		}
		symbol := rng.IntN(len(weights))
		if i > 4 && rng.IntN(2) == 0 {
			symbol = s.symbols[i-4] // repeats give a model that learns something to learn
		}
		s.symbols, s.guessed = append(s.symbols, symbol), append(s.guessed, rng.IntN(5) == 0)
		if err := p.Observe(symbol, s.guessed[i]); err != nil {
			return err
		}
	}
	return nil
}

// play runs the steps from first up to end, with calls(i) calls of Predict at step i.
func (s *script) play(p predictor.Predictor, first, end int, calls func(step int) int) error {
	for i := first; i < end; i++ {
		for range calls(i) {
			weights, err := p.Predict()
			if err != nil {
				return err
			}
			if !slices.Equal(weights, s.weights[i]) {
				return fmt.Errorf("the weights at step %d differ from those of the first run", i)
			}
		}
		if err := p.Observe(s.symbols[i], s.guessed[i]); err != nil {
			return err
		}
	}
	return nil
}

func once(int) int { return 1 }

func (s *script) replay(p predictor.Predictor) error { return s.play(p, 0, steps, once) }

func (s *script) replayUnevenly(p predictor.Predictor) error {
	return s.play(p, 0, steps, func(step int) int { return []int{0, 0, 2}[step%3] })
}

func (s *script) replayWithHint(p predictor.Predictor) error {
	hint := slices.Clone(s.symbols)
	hint[steps/2] = (hint[steps/2] + 1) % len(s.weights[0])
	predictor.Expect(p, hint)
	return s.replay(p)
}

func (s *script) replayWithClone(p predictor.Predictor) error {
	cloner, ok := p.(predictor.Cloner)
	if !ok {
		return nil
	}
	if err := s.play(p, 0, steps/2, once); err != nil {
		return err
	}
	clone, err := cloner.Clone()
	if err != nil {
		return err
	}
	return errors.Join(s.play(clone, steps/2, steps, once), predictor.Close(clone), s.play(p, steps/2, steps, once))
}

// TestModel runs [TestPredictor] on the predictors of m. It also checks that
// they match the tokenizer, and that the tokenizer gives back any bytes.
func TestModel(m predictor.Model) error {
	if err := TestPredictor(m.NewPredictor); err != nil {
		return err
	}
	p, err := m.NewPredictor()
	if err != nil {
		return err
	}
	t := m.Tokenizer()
	weights, err := p.Predict()
	if err == nil && len(weights) != t.Size() {
		err = fmt.Errorf("predictortest: %d weights for the tokenizer's %d symbols", len(weights), t.Size())
	}
	if err = errors.Join(err, predictor.Close(p)); err != nil {
		return err
	}

	text := []byte("Plain words,  42 of them.\r\n\nЗдравствуйте 🙂 <|endoftext|>")
	for b := range 256 {
		text = append(text, byte(b))
	}
	symbols, n := t.Encode(nil, text, false)
	if n < 0 || n > len(text) {
		return fmt.Errorf("predictortest: the tokenizer used %d of %d bytes", n, len(text))
	}
	symbols, _ = t.Encode(symbols, text[n:], true)
	var spelled []byte
	for _, symbol := range symbols {
		if symbol < 0 || symbol >= t.Size() {
			return fmt.Errorf("predictortest: the tokenizer gave symbol %d, outside its alphabet", symbol)
		}
		spelled = append(spelled, t.Bytes(symbol)...)
	}
	if !bytes.Equal(spelled, text) {
		return fmt.Errorf("predictortest: the tokenizer turned %q into %q", text, spelled)
	}
	return nil
}
