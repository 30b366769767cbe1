package occ_test

import (
	"errors"
	"flag"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/occ/occ"
	"github.com/occ/occ/coder"
	"github.com/occ/occ/predictor"
)

func TestMain(m *testing.M) {
	// Property tests are seeded, unless the command line says otherwise.
	if err := errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.nofailfile", "true")); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// An adversary is a sequence, and a predictor that may know it and be unkind.
type adversary struct {
	symbols []int
	model   fakeModel
}

func (a adversary) predictor() predictor.Predictor { return must(a.model.NewPredictor()) }

func drawAdversary(t *rapid.T, size, length int) adversary {
	kind := rapid.SampledFrom([]string{"uniform", "zero", "wrong", "right", "random", "worsening", "changing"}).Draw(t, "predictor")
	seed := rapid.Uint64().Draw(t, "seed")
	rng := rand.New(rand.NewPCG(seed, 0))
	symbols, variety := make([]int, length), 1+rng.IntN(size)
	for i := range symbols {
		symbols[i] = size - 1 - rng.IntN(variety)
	}
	predict := func(step int) ([]uint32, error) {
		weights, rng := make([]uint32, size), rand.New(rand.NewPCG(seed, uint64(step)))
		truth, now := symbols[min(step, length-1)], kind
		if kind == "changing" {
			now = []string{"right", "wrong", "random", "zero"}[step/150%4]
		}
		for i := range weights {
			switch {
			case now == "uniform":
				weights[i] = 1
			case now == "random":
				weights[i] = rng.Uint32() >> rng.IntN(32)
			case now == "worsening" && i == truth:
				weights[i] = uint32(math.MaxUint32 * math.Pow(0.97, float64(step)))
			case now != "zero" && (now == "right") == (i == truth):
				weights[i] = math.MaxUint32
			}
		}
		return weights, nil
	}
	return adversary{symbols, fakeModel{predict: predict}}
}

func drawAlpha(t *rapid.T) float64 {
	return rapid.OneOf(rapid.SampledFrom([]float64{0, 1, 0.1, 0.29, 0.5}), rapid.Float64Range(0, 1)).Draw(t, "alpha")
}

// transmit sends the symbols one by one, and returns which were guesses.
func transmit(t *rapid.T, a adversary, pinned []int, opts ...occ.Option) []bool {
	mode := rapid.SampledFrom([]occ.Mode{occ.Async, occ.Sync, occ.SyncOneToOne}).Draw(t, "mode")
	opts = append(opts, occ.WithMode(mode), occ.WithPinnedSymbols(pinned...))
	e, d := must(occ.NewEncoder(a.predictor(), opts...)), must(occ.NewDecoder(a.predictor(), opts...))
	var link coder.BitBuffer
	guesses := make([]bool, len(a.symbols))
	for i, symbol := range a.symbols {
		word := must(e.Encode(symbol))
		var got int
		var err error
		if mode == occ.Async {
			link.Append(word)
			got, guesses[i], err = d.DecodeFrom(&link)
		} else {
			got, guesses[i], err = d.Decode(word)
		}
		switch {
		case err != nil || link.Len() > 0:
			t.Fatalf("symbol %d: %v, with %d bits unread", i, err, link.Len())
		case !guesses[i] && got != symbol:
			t.Fatalf("symbol %d is %d, want %d", i, got, symbol)
		case guesses[i] && (slices.Contains(pinned, got) || slices.Contains(pinned, symbol)):
			t.Fatalf("symbol %d: the guess %d for %d, with %v pinned", i, got, symbol, pinned)
		case (word.Len == 0) != (guesses[i] && mode != occ.Async):
			t.Fatalf("symbol %d: the codeword %q, and guessed is %v", i, word, guesses[i])
		}
	}
	if e.Stats() != d.Stats() {
		t.Fatalf("the encoder counts %+v, the decoder %+v", e.Stats(), d.Stats())
	}
	return guesses
}

func TestPromiseForSymbols(t *testing.T) {
	total := 0
	rapid.Check(t, func(t *rapid.T) {
		size, alpha, burst := rapid.IntRange(1, 40).Draw(t, "size"), drawAlpha(t), rapid.IntRange(1, 40).Draw(t, "burst")
		pinned := rapid.SliceOfN(rapid.IntRange(0, size-1), 0, 3).Draw(t, "pinned")
		step := rapid.SampledFrom([]float64{0, 0.001, 0.3}).Draw(t, "step")
		guesses := transmit(t, drawAdversary(t, size, 700), pinned, occ.WithAlpha(alpha), occ.WithBurst(burst), occ.WithStep(step, 0))
		checkPromise(t, guesses, alpha, burst)
		total += len(slices.DeleteFunc(guesses, func(g bool) bool { return !g }))
	})
	if total < 1000 {
		t.Errorf("only %d guesses in all, too few to test the promise", total)
	}
}

func TestPromiseForStreams(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		a, alpha, burst := drawAdversary(rt, 256, 500), drawAlpha(rt), rapid.IntRange(1, 40).Draw(rt, "burst")
		text, guesses := make([]byte, len(a.symbols)), make([]bool, len(a.symbols))
		for i, symbol := range a.symbols {
			text[i] = byte(symbol)
		}
		got := roundTrip(t, text, occ.WithModel(a.model), occ.WithAlpha(alpha), occ.WithBurst(burst),
			occ.WithPinned(func(byte) bool { return false }), occ.WithGuessFunc(func(s occ.Span) { guesses[s.Start] = true }))
		for i := range text {
			if got[i] != text[i] && !guesses[i] {
				rt.Fatalf("byte %d is wrong and not reported", i)
			}
		}
		checkPromise(rt, guesses, alpha, burst)
	})
}

func TestPaperBound(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		// The steps are large, so that the bound is far below the length.
		alpha, eta := drawAlpha(t), rapid.Float64Range(0.1, 1).Draw(t, "eta")
		beta := rapid.SampledFrom([]float64{0, 0.2, 0.4}).Draw(t, "beta")
		a := drawAdversary(t, rapid.IntRange(1, 20).Draw(t, "size"), 1500)
		outages := 0.0
		for i, guessed := range transmit(t, a, nil, occ.WithPaperRules(), occ.WithAlpha(alpha), occ.WithStep(eta, beta)) {
			if guessed {
				outages++
			}
			n := float64(i + 1)
			if bound := (1 + eta) / (eta * math.Pow(n, 1-beta)); math.Abs(outages/n-alpha) > bound {
				t.Fatalf("%v outages in %v symbols, more than %v from alpha", outages, n, bound)
			}
		}
	})
}

func fixed(weights ...uint32) predictor.Predictor {
	return &fakePredictor{fakeModel: fakeModel{predict: func(int) ([]uint32, error) { return weights, nil }}}
}

func TestPaperGivesAnOutageTheProbabilityAlpha(t *testing.T) {
	// With α = 1/2 the outage takes half of the code space: one bit more for each symbol.
	for alpha, want := range map[float64]int{0: 2, 0.5: 3} {
		e := must(occ.NewEncoder(fixed(1, 1, 1, 1), occ.WithPaperRules(), occ.WithAlpha(alpha)))
		if word := must(e.Encode(0)); word.Len != want {
			t.Errorf("alpha %v: %d bits, want %d", alpha, word.Len, want)
		}
	}
}

func TestSymbolErrors(t *testing.T) {
	e := must(occ.NewEncoder(fixed(1, 2)))
	for _, symbol := range []int{-1, 2} {
		if _, err := e.Encode(symbol); err == nil {
			t.Errorf("symbol %d was accepted", symbol)
		}
	}
	word := must(e.Encode(1))

	d := must(occ.NewDecoder(fixed(1, 2)))
	if _, _, err := d.DecodeFrom(new(coder.BitBuffer)); !errors.Is(err, io.EOF) {
		t.Errorf("no bits: %v", err)
	}
	if symbol, _, err := d.Decode(word); symbol != 1 || err != nil {
		t.Errorf("after no bits: %d, %v", symbol, err)
	}

	d = must(occ.NewDecoder(fixed(1, 2), occ.WithMode(occ.Sync)))
	if _, _, err := d.DecodeFrom(new(coder.BitBuffer)); err == nil || errors.Is(err, io.EOF) {
		t.Errorf("DecodeFrom in a synchronous mode: %v", err)
	}
	for _, w := range []coder.Codeword{{}, word} { // silence where no outage can be, and then it sticks
		if _, _, err := d.Decode(w); !errors.Is(err, occ.ErrDamaged) {
			t.Errorf("%q: %v", w, err)
		}
	}
}
