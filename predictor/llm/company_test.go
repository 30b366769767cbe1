package llm

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/occ/occ/internal/tinyllm"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/llm/internal/onnx"
)

// testedEngines leaves out ONNX Runtime where a download is not wanted or cannot be loaded.
func testedEngines() []Engine {
	if onnx.Built && !testing.Short() {
		return []Engine{Native, ONNX}
	}
	return []Engine{Native}
}

// Streams of every habit share one model, and some close early. Each must get
// the weights that its text alone gives.
func TestCompanyChangesNoBit(t *testing.T) {
	for _, kind := range testedEngines() {
		for _, threads := range []int{1, 2} {
			dir := tinyllm.Folder(t, tinyllm.Options{Width: 8, Window: 70})
			m, standard := mustOpen(t, dir, WithEngine(kind), WithThreads(threads)), mustOpen(t, dir, WithEngine(Native))
			e := meterOf(m)
			e.delay = 50 * time.Microsecond // so that others arrive, even on one core
			var streams []func()
			for seed := range uint64(12) {
				text := repetitiveSymbols(seed, 40+15*int(seed), m.config.Vocab)
				var want [][]uint32
				for at := range text {
					want = append(want, fromScratch(t, standard, text[:at]))
				}
				p := mustPredictor(t, m)
				streams = append(streams, func() { followText(t, p, text, want, seed) })
			}
			var group sync.WaitGroup
			for _, stream := range streams {
				group.Go(stream)
			}
			group.Wait()
			if e.mostBatches <= 2 {
				t.Errorf("%s on %d threads: no pass had more than one stream", kind, threads)
			}
		}
	}
}

// followText is a decoder, a sender or a sender whose hints fail, by its seed.
func followText(t *testing.T, p predictor.Predictor, text []int, want [][]uint32, seed uint64) {
	defer predictor.Close(p) //nolint:errcheck // it cannot fail
	random := rand.New(rand.NewPCG(seed, 2))
	for at, symbol := range text {
		if hint := slices.Clone(text[at:]); seed%3 > 0 && at%25 == 0 {
			if seed%3 == 2 {
				hint[random.IntN(min(len(hint), 20))] = 0
			}
			predictor.Expect(p, hint)
		}
		got, err := p.Predict()
		if err != nil {
			t.Error(err)
			return
		}
		if !slices.Equal(got, want[at]) {
			t.Errorf("stream %d has wrong weights after %d symbols", seed, at)
			return
		}
		if err := p.Observe(symbol, false); err != nil {
			t.Error(err)
		}
	}
}

func TestStreamsThatRestartTogetherStallNoPass(t *testing.T) {
	const streams, steps = 16, 200
	m := mustOpen(t, tinyllm.Folder(t, tinyllm.Options{Width: 8, Layers: 1, Window: 128}), WithEngine(Native), WithThreads(1))
	synctest.Test(t, func(t *testing.T) {
		e := meterOf(m)
		e.delay, e.pace.Rows, e.pace.Passes = time.Millisecond, 36, 1
		m.adopt(e, Native)
		var group sync.WaitGroup
		for seed := range uint64(streams) {
			p := mustPredictor(t, m)
			group.Go(func() {
				for i, symbol := range randomSymbols(seed, steps, m.config.Vocab) {
					start := time.Now()
					mustPredict(t, p)
					if passes := time.Since(start) / e.delay; i > 2 && passes > 1 {
						t.Errorf("symbol %d waited for %d passes", i, passes)
					}
					mustObserve(t, p, symbol)
					time.Sleep(e.delay / 20)
				}
			})
		}
		group.Wait()
		if e.longest > 7*streams/2 {
			t.Errorf("a pass had %d rows, want two or three for each of %d streams", e.longest, streams)
		}
	})
}

func liveHeap() int {
	runtime.GC()
	runtime.GC() // the second empties the pools
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

// The stream has been a sender, for several windows. It should hold its
// context's keys and values and little else: no logits, and no window gone by.
func TestIdleStreamHoldsOnlyItsContext(t *testing.T) {
	const width, window, context = 64, 512, 260
	for _, kind := range testedEngines() {
		m := mustOpen(t, tinyllm.Folder(t, tinyllm.Options{Width: width, Heads: 1, Inner: 4, Layers: 4, Window: window}), WithEngine(kind))
		text := randomSymbols(1, window+context-1, m.config.Vocab)
		streams := make([]predictor.Predictor, 8) // so that the runtime's own allocations count for little
		for i := range streams {
			streams[i] = mustPredictor(t, m)
			predictor.Expect(streams[i], text)
			decodeAll(t, streams[i], text, 0)
		}
		with := liveHeap()
		clear(streams)
		held := (with - liveHeap()) / len(streams)
		runtime.KeepAlive(streams)
		runtime.KeepAlive(m)
		const keysAndValues = context * 2 * width * 4
		if held < keysAndValues || held > keysAndValues*8/5 {
			t.Errorf("%s: the stream holds %d bytes for %d of keys and values", kind, held, keysAndValues)
		}
	}
}
