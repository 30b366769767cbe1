package native

import (
	"fmt"
	"maps"
	"math"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/occ/occ/internal/tinyllm"
	"github.com/occ/occ/predictor/llm/internal/engine"
	"github.com/occ/occ/predictor/llm/internal/enginetest"
	"github.com/occ/occ/predictor/llm/internal/kernel"
	"github.com/occ/occ/predictor/llm/internal/weights"
)

func TestEqualsReference(t *testing.T) {
	checkpoints := maps.Clone(tinyllm.Varied)
	maps.Copy(checkpoints, tinyllm.VariedLlamas)
	for i, kernels := range kernel.Supported() {
		threads := 3 - i
		t.Run(fmt.Sprint(kernels.Name, "/threads=", threads), func(t *testing.T) {
			enginetest.Run(t, checkpoints, func(w *weights.Weights) (engine.Engine, error) {
				e := New(w, 1)
				e.kernels, e.threads, e.cores.count = kernels, threads, threads
				return e, nil
			})
		})
	}
}

// With equal shares and values at their limit, a whole window's sum is beyond an int32.
func TestAttentionOverAWholeWindowDoesNotOverflow(t *testing.T) {
	w := enginetest.Tiny(t, tinyllm.Options{
		Llama: true, Width: 4, Heads: 1, Inner: 4, Layers: 1, Window: weights.MaxWindow,
		Edit: func(all map[string]*tinyllm.Tensor) { clear(all["layers.0.self_attn.q_proj.weight"].Values) },
	})
	tokens, logits := slices.Repeat([]int32{int32(w.Start)}, w.Window), make([]float32, w.Window*w.Vocab)
	run(t, New(w, 1), engine.Batch{Cache: New(w, 1).NewCache(), Tokens: tokens, Logits: logits})
	for i, got := range logits[len(logits)-w.Vocab:] {
		if want := logits[w.Vocab+i]; math.Abs(float64(got-want)) > 0.01 {
			t.Fatalf("in a text of one token, logit %d is %g at the end and %g at the start", i, got, want)
		}
	}
}

func TestStreamsShareAnEngineAndLeaveItIdle(t *testing.T) {
	w := enginetest.Tiny(t, tinyllm.Options{})
	e := New(w, 1)
	e.threads = 2 * runtime.GOMAXPROCS(0)
	e.cores.count = e.threads
	tokens := enginetest.Tokens(1, w.Window, w.Vocab)
	want, primed := make([]float32, w.Vocab), e.NewCache()
	run(t, e, engine.Batch{Cache: e.NewCache(), Tokens: tokens, Logits: want})
	run(t, e, engine.Batch{Cache: primed, Tokens: tokens[:70]})

	var group sync.WaitGroup
	got := make([][]float32, 6)
	for i := range got {
		got[i] = make([]float32, w.Vocab)
		group.Go(func() {
			for c := primed.Clone(); c.Len() < w.Window; {
				run(t, e, engine.Batch{Cache: c, Tokens: tokens[c.Len():][:1], Logits: got[i]})
			}
		})
	}
	group.Wait()
	for _, logits := range got {
		enginetest.Equal(t, "a stream among others", logits, want)
	}
	for deadline := time.Now().Add(time.Minute); e.cores.busy.Load() != 0; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("%d threads are still at work", e.cores.busy.Load())
		}
	}
}

func run(tb testing.TB, e *Engine, b engine.Batch) {
	if err := e.Run(b); err != nil {
		tb.Error(err)
	}
}

func TestTeamDoesEachTaskOnceThoughHelpersStall(t *testing.T) {
	team := newTeam(4, &cores{count: 4})
	team.begin()
	defer team.end()
	for n := range 60 {
		counts := make([]int, n)
		team.each(n, func(member, i int) {
			if i%16 == 0 {
				time.Sleep(time.Duration(1+member) * time.Millisecond / 2)
			}
			counts[i]++
		})
		for i, count := range counts {
			if count != 1 {
				t.Fatalf("task %d of %d was done %d times", i, n, count)
			}
		}
	}
}

// Pages go from one text to another, but not while a clone still reads them.
func TestCloneOutlivesItsSource(t *testing.T) {
	w := enginetest.Tiny(t, tinyllm.Options{})
	e, tokens := New(w, 1), enginetest.Tokens(1, w.Window, w.Vocab)
	got, want := make([]float32, w.Vocab), make([]float32, w.Vocab)
	run(t, e, engine.Batch{Cache: e.NewCache(), Tokens: tokens, Logits: want})

	source := e.NewCache()
	run(t, e, engine.Batch{Cache: source, Tokens: tokens[:70]})
	clone := source.Clone()
	source.Truncate(0)
	run(t, e, engine.Batch{Cache: e.NewCache(), Tokens: enginetest.Tokens(2, w.Window, w.Vocab)})
	run(t, e, engine.Batch{Cache: clone, Tokens: tokens[70:], Logits: got})
	enginetest.Equal(t, "the clone", got, want)
}

func TestCloneCopiesOnlyThePageThatItWritesTo(t *testing.T) {
	allocated := func(f func()) uint64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		f()
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	c := newCache(weights.Config{Window: 1024, KeyHeads: 12, HeadSize: 64, Layers: 12}, new(sync.Pool))
	whole := allocated(func() { c.extend(500) })
	if clone := allocated(func() { c.Clone().(*cache).extend(1) }); clone > whole/4 {
		t.Errorf("a cache took %d bytes, and its clone %d more", whole, clone)
	}
}
