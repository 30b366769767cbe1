package gpt2

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/occ/occ/internal/tinygpt2"
	"github.com/occ/occ/predictor"
)

func mustOpen(tb testing.TB, nameOrFolder string, opts ...Option) *Model {
	tb.Helper()
	m, err := Open(tb.Context(), nameOrFolder, opts...)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() {
		if err := m.Close(); err != nil {
			tb.Error(err)
		}
	})
	return m
}

func openTiny(tb testing.TB, o tinygpt2.Options) *Model {
	tb.Helper()
	return mustOpen(tb, tinygpt2.Folder(tb, o), WithEngine(Native))
}

func mustPredictor(tb testing.TB, m *Model) predictor.Predictor {
	p, err := m.NewPredictor()
	if err != nil {
		tb.Fatal(err)
	}
	return p
}

func mustPredict(tb testing.TB, p predictor.Predictor) []uint32 {
	weights, err := p.Predict()
	if err != nil {
		tb.Fatal(err)
	}
	return weights
}

func mustObserve(tb testing.TB, p predictor.Predictor, symbols ...int) {
	for _, symbol := range symbols {
		if err := p.Observe(symbol, false); err != nil {
			tb.Fatal(err)
		}
	}
}

func mustClone(tb testing.TB, p predictor.Predictor) predictor.Predictor {
	clone, err := p.(predictor.Cloner).Clone()
	if err != nil {
		tb.Fatal(err)
	}
	return clone
}

func randomSymbols(seed uint64, n, vocab int) []int {
	random := rand.New(rand.NewPCG(seed, 0))
	symbols := make([]int, n)
	for i := range symbols {
		symbols[i] = random.IntN(vocab)
	}
	return symbols
}

func wantError(tb testing.TB, err error, cause string) {
	tb.Helper()
	if err == nil {
		tb.Errorf("no error, want one about %s", cause)
	} else if !strings.Contains(err.Error(), cause) {
		tb.Errorf("got %q, want an error about %s", err, cause)
	}
}
