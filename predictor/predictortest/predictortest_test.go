package predictortest_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/predictortest"
	"github.com/occ/occ/tokenizer"
)

type counter struct{ counts []uint32 }

func newCounter() *counter                    { return &counter{make([]uint32, 4)} }
func (c *counter) Predict() ([]uint32, error) { return c.counts, nil }
func (c *counter) Observe(symbol int, _ bool) error {
	c.counts[symbol]++
	return nil
}

type countsCalls struct{ *counter }

func (c countsCalls) Predict() ([]uint32, error) {
	c.counts[0]++
	return c.counts, nil
}

type peeks struct{ *counter }

func (p peeks) Expect(symbols []int) { p.counts[symbols[0]]++ }

type shallow struct{ *counter }

func (s shallow) Clone() (predictor.Predictor, error) { return s, nil }

func TestFindsFaults(t *testing.T) {
	shared := newCounter()
	for want, build := range map[string]func() predictor.Predictor{
		"second run":     func() predictor.Predictor { return shared },
		"never or twice": func() predictor.Predictor { return countsCalls{newCounter()} },
		"with a hint":    func() predictor.Predictor { return peeks{newCounter()} },
		"with a clone":   func() predictor.Predictor { return shallow{newCounter()} },
		"0 weights":      func() predictor.Predictor { return &counter{} },
	} {
		err := predictortest.TestPredictor(func() (predictor.Predictor, error) { return build(), nil })
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

type model struct {
	size      int
	tokenizer tokenizer.Tokenizer
}

func (m model) NewPredictor() (predictor.Predictor, error) {
	return &counter{make([]uint32, m.size)}, nil
}
func (m model) Tokenizer() tokenizer.Tokenizer { return m.tokenizer }
func (model) Fingerprint() [32]byte            { return [32]byte{} }

type folding struct{ tokenizer.Tokenizer }

func (f folding) Bytes(symbol int) []byte { return f.Tokenizer.Bytes(symbol | 0x20) }

func TestModels(t *testing.T) {
	if err := predictortest.TestModel(model{256, tokenizer.Bytes{}}); err != nil {
		t.Error(err)
	}
	for want, m := range map[string]model{"255 weights": {255, tokenizer.Bytes{}}, "turned": {256, folding{tokenizer.Bytes{}}}} {
		if err := predictortest.TestModel(m); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func ExampleTestPredictor() {
	err := predictortest.TestPredictor(func() (predictor.Predictor, error) { return newCounter(), nil })
	fmt.Println(err)
	// Output: <nil>
}
