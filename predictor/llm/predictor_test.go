package llm

import (
	"errors"
	"io/fs"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/occ/occ/internal/tinyllm"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/llm/internal/engine"
	"github.com/occ/occ/predictor/llm/internal/kernel"
	"github.com/occ/occ/predictor/llm/internal/weights"
	"github.com/occ/occ/predictor/ngram"
)

// fromScratch returns the weights after a text, from a new cache and the plain rule for the window.
func fromScratch(t *testing.T, m *Model, text []int) []uint32 {
	t.Helper()
	var context []int32
	for _, symbol := range text {
		if context = append(context, int32(symbol)); len(context) == m.config.Window {
			context = context[len(context)-m.config.Window/2:]
		}
	}
	tokens := append([]int32{int32(m.config.Start)}, context...)
	logits, weights := make([]float32, m.config.Vocab), make([]uint32, m.config.Vocab)
	if err := m.engine.Run(engine.Batch{Cache: m.engine.NewCache(), Tokens: tokens, Logits: logits}); err != nil {
		t.Fatal(err)
	}
	kernel.Best().Softmax(weights, logits)
	return weights
}

func TestWeightsDependOnlyOnTheText(t *testing.T) {
	for seed, window := range []int{4, 5, 23, 70, 140, 69} {
		m := openTiny(t, tinyllm.Options{Llama: window == 23 || window == 70, Width: 8, Window: window})
		if window == 140 {
			m.pace.SpareRow = false // for the coarser head start
		}
		random := rand.New(rand.NewPCG(uint64(seed), 1))
		text, p := repetitiveSymbols(uint64(seed), 400, m.config.Vocab), mustPredictor(t, m)
		p.(*stream).live = true
		for at := 0; at < len(text); {
			switch random.IntN(16) {
			case 0, 1, 2: // a hint, with mistakes and symbols that do not exist
				hint := slices.Clone(text[at:min(at+random.IntN(90), len(text))])
				for i := range hint {
					if random.IntN(20) == 0 {
						hint[i] = random.IntN(m.config.Vocab+40) - 20
					}
				}
				predictor.Expect(p, hint)
			case 3: // symbols that nobody asks about
				n := min(random.IntN(12), len(text)-at)
				mustObserve(t, p, text[at:at+n]...)
				at += n
			case 4: // one of a pair goes astray
				other := mustClone(t, p)
				if random.IntN(2) == 0 {
					p, other = other, p
				}
				mustObserve(t, other, 1, 2, 3)
				mustPredict(t, other)
			default:
				if !slices.Equal(mustPredict(t, p), fromScratch(t, m, text[:at])) {
					t.Fatalf("window %d: wrong weights after %d symbols", window, at)
				}
				mustObserve(t, p, text[at])
				at++
			}
		}
		mustObserve(t, p, text...)
		if !slices.Equal(mustPredict(t, p), fromScratch(t, m, slices.Concat(text, text))) {
			t.Fatalf("window %d: wrong weights after whole windows without a prediction", window)
		}
	}
}

// metered returns a model with a full window, on a meter that asks for the given pace.
func metered(t *testing.T, spareRow bool) (*Model, *meter) {
	m := mustOpen(t, tinyllm.Folder(t, tinyllm.Options{Width: 8, Layers: 1, Window: 1024}), WithEngine(Native), WithThreads(1))
	e := meterOf(m)
	e.pace = engine.Pace{Rows: 1024, Passes: 1, SpareRow: spareRow}
	m.adopt(e, Native)
	return m, e
}

func decodeAll(t *testing.T, p predictor.Predictor, text []int, gap time.Duration) {
	for _, symbol := range text {
		mustPredict(t, p)
		mustObserve(t, p, symbol)
		time.Sleep(gap)
	}
}

func TestHintsMakeBatches(t *testing.T) {
	const n = 700
	for _, c := range []struct{ missEvery, runs, rows int }{{n + 1, n / 30, n}, {10, n / 4, 2 * n}, {1, n, 5 * n / 2}} {
		m, e := metered(t, true)
		text, p := randomSymbols(1, n, m.config.Vocab), mustPredictor(t, m)
		for i, symbol := range text {
			predictor.Expect(p, text[i:]) // giving it again must waste nothing
			mustPredict(t, p)
			if (i+1)%c.missEvery == 0 {
				symbol = (symbol + 1) % m.config.Vocab
			}
			mustObserve(t, p, symbol)
		}
		if e.runs > c.runs {
			t.Errorf("a miss every %d: %d runs, want at most %d", c.missEvery, e.runs, c.runs)
		}
		if e.rows > c.rows {
			t.Errorf("a miss every %d: %d rows, want at most %d", c.missEvery, e.rows, c.rows)
		}
	}
}

func TestRestartIsSpreadOverManySteps(t *testing.T) {
	m, e := metered(t, true)
	decodeAll(t, mustPredictor(t, m), randomSymbols(1, 1600, m.config.Vocab), 0)
	if e.longest > 3 {
		t.Errorf("a step had %d rows", e.longest)
	}
	if needed := 1600 + 2*512; e.rows > needed+needed/20 {
		t.Errorf("%d rows were run, where %d are needed", e.rows, needed)
	}
}

func TestWithNoSpareRowOnlyALiveStreamWorksAhead(t *testing.T) {
	for gap, want := range map[time.Duration]struct{ longest, rows int }{0: {1, 1020}, 2 * liveGap: {40, 1020 + 512}} {
		synctest.Test(t, func(t *testing.T) {
			m, e := metered(t, false)
			p, text := mustPredictor(t, m), randomSymbols(1, 1030, m.config.Vocab)
			decodeAll(t, p, text[:1020], gap)
			if e.rows > want.rows {
				t.Errorf("with gaps of %v: %d rows before the restart, want at most %d", gap, e.rows, want.rows)
			}
			if gap > 0 {
				decodeAll(t, p, text[1020:], gap)
			}
			if e.longest > want.longest {
				t.Errorf("with gaps of %v: %d rows in one step, want at most %d", gap, e.longest, want.longest)
			}
		})
	}
}

func TestDraftsSaveStepsWhereTheyCanAndWasteFewRows(t *testing.T) {
	const n = 400
	for name, c := range map[string]struct {
		text       []int
		spareRow   bool
		runs, rows int
	}{
		"a line again and again": {slices.Repeat(randomSymbols(1, 20, 256), n/20), true, n / 3, n + 10},
		"noise":                  {randomSymbols(1, n, 256), true, n, n + n/20},
		"no row to spare":        {slices.Repeat(randomSymbols(1, 20, 256), n/20), false, n, n},
	} {
		m, e := metered(t, c.spareRow)
		decodeAll(t, mustPredictor(t, m), c.text, 0)
		if e.runs > c.runs {
			t.Errorf("%s: %d runs, want at most %d", name, e.runs, c.runs)
		}
		if e.rows > c.rows {
			t.Errorf("%s: %d rows, want at most %d", name, e.rows, c.rows)
		}
	}
}

func TestClonesShareThePriming(t *testing.T) {
	m, e := metered(t, true)
	text, p := randomSymbols(1, 256, m.config.Vocab), mustPredictor(t, m)
	mustObserve(t, p, text...)
	var group sync.WaitGroup
	got := make([][]uint32, 8)
	for i := range got {
		group.Go(func() {
			if clone, err := p.(predictor.Cloner).Clone(); err == nil {
				got[i], _ = clone.Predict()
			}
		})
	}
	group.Wait()
	if e.runs != 1 || e.logits != 1 {
		t.Errorf("%d runs with %d rows of logits, want one of each", e.runs, e.logits)
	}
	want := fromScratch(t, m, text)
	for _, weights := range got {
		if !slices.Equal(weights, want) {
			t.Fatal("a clone's weights are wrong")
		}
	}
}

func TestADictionaryIsAPromptThatNoPacketPaysFor(t *testing.T) {
	m := openTiny(t, tinyllm.Options{Llama: true, Width: 8, Layers: 1, Window: weights.MaxWindow})
	e := meterOf(m)
	primed, err := ngram.New(ngram.WithBase(m), ngram.WithDictionary([]byte(strings.Repeat(sample, 10))))
	if err != nil {
		t.Fatal(err)
	}
	if e.rows != 1+896 {
		t.Errorf("the prompt took %d rows, want the start symbol and 896", e.rows)
	}
	message := randomSymbols(1, 120, m.config.Vocab)
	for range 2 {
		e.rows = 0
		p, err := primed.NewPredictor()
		if err != nil {
			t.Fatal(err)
		}
		predictor.Expect(p, message)
		for _, symbol := range message {
			mustPredict(t, p)
			mustObserve(t, p, symbol)
		}
		if e.rows != len(message)-1 {
			t.Errorf("a message of %d symbols took %d rows", len(message), e.rows)
		}
	}
}

func TestErrors(t *testing.T) {
	m, e := metered(t, true)
	p := mustPredictor(t, m)
	for _, symbol := range []int{-1, m.config.Vocab} {
		if p.Observe(symbol, false) == nil {
			t.Errorf("symbol %d was accepted", symbol)
		}
	}
	failure := errors.New("out of order")
	e.err = failure
	_, first := p.Predict()
	e.err = nil
	if !errors.Is(first, failure) {
		t.Errorf("got %v, want the engine's error", first)
	}
	if _, second := p.Predict(); !errors.Is(second, failure) {
		t.Errorf("the engine's error did not stick: %v", second)
	}
	p = mustPredictor(t, m)
	if err := predictor.Close(p); err != nil {
		t.Fatal(err)
	}
	if _, err := p.Predict(); !errors.Is(err, fs.ErrClosed) {
		t.Errorf("Predict after Close: %v", err)
	}
}

func TestCloseWhileInUse(t *testing.T) {
	t.Setenv("OCC_CACHE", t.TempDir())
	m := openTiny(t, tinyllm.Options{Width: 64, Inner: 8192, Layers: 1}) // large enough to be mapped
	var started, stopped sync.WaitGroup
	for range 3 {
		p := mustPredictor(t, m)
		started.Add(1)
		stopped.Go(func() {
			_, err := p.Predict()
			for started.Done(); err == nil; runtime.Gosched() {
				_, err = p.Predict()
				err = errors.Join(err, p.Observe(1, false))
			}
			if !errors.Is(err, fs.ErrClosed) {
				t.Errorf("a step after Close: %v", err)
			}
			if _, err := p.(predictor.Cloner).Clone(); !errors.Is(err, fs.ErrClosed) {
				t.Errorf("Clone after Close: %v", err)
			}
		})
	}
	started.Wait()
	if err := m.Close(); err != nil {
		t.Error(err)
	}
	stopped.Wait()
	if _, err := m.NewPredictor(); !errors.Is(err, fs.ErrClosed) {
		t.Errorf("NewPredictor after Close: %v", err)
	}
}
