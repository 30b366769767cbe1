package llm

import (
	"errors"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/occ/occ/internal/tinyllm"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/llm/internal/engine"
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

func openTiny(tb testing.TB, o tinyllm.Options) *Model {
	tb.Helper()
	return mustOpen(tb, tinyllm.Folder(tb, o), WithEngine(Native))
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

// repetitiveSymbols returns a text that often repeats a passage of its own.
func repetitiveSymbols(seed uint64, n, vocab int) []int {
	random, symbols := rand.New(rand.NewPCG(seed, 1)), randomSymbols(seed, n, vocab)
	for at := 10; at < n; at += 10 {
		copy(symbols[at:min(at+random.IntN(11), n)], symbols[at-1-random.IntN(min(at, 30)):])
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

// meter counts the work that an engine is given.
type meter struct {
	engine.Engine
	pace  engine.Pace
	delay time.Duration // added to each run
	err   error

	mu                                       sync.Mutex
	runs, rows, logits, longest, mostBatches int
}

// meterOf puts a meter between m and its engine.
func meterOf(m *Model) *meter {
	e := &meter{Engine: m.engine, pace: m.pace}
	m.adopt(e, m.kind)
	return e
}

func (e *meter) Pace() engine.Pace { return e.pace }

func (e *meter) Run(batches ...engine.Batch) error {
	e.mu.Lock()
	rows := 0
	for _, b := range batches {
		rows += len(b.Tokens)
		e.logits += len(b.Logits) / tinyllm.Vocab
	}
	e.runs, e.rows = e.runs+1, e.rows+rows
	e.longest, e.mostBatches = max(e.longest, rows), max(e.mostBatches, len(batches))
	e.mu.Unlock()
	time.Sleep(e.delay)
	return errors.Join(e.err, e.Engine.Run(batches...))
}
