package native

import (
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/occ/occ/internal/tinygpt2"
	"github.com/occ/occ/predictor/gpt2/internal/engine"
	"github.com/occ/occ/predictor/gpt2/internal/enginetest"
	"github.com/occ/occ/predictor/gpt2/internal/kernel"
	"github.com/occ/occ/predictor/gpt2/internal/weights"
)

func TestEqualsReference(t *testing.T) {
	for i, kernels := range kernel.Supported() {
		threads := 3 - i
		t.Run(fmt.Sprint(kernels.Name, "/threads=", threads), func(t *testing.T) {
			enginetest.Run(t, func(w *weights.Weights) (engine.Engine, error) {
				e := New(w, 1)
				e.kernels, e.threads = kernels, threads
				return e, nil
			})
		})
	}
}

func TestStreamsShareAnEngineAndLeaveItIdle(t *testing.T) {
	w := enginetest.Tiny(t, tinygpt2.Options{})
	e := New(w, 1)
	e.threads = 2 * runtime.GOMAXPROCS(0)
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
	for deadline := time.Now().Add(time.Minute); e.busy.Load() != 0; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("%d threads are still at work", e.busy.Load())
		}
	}
}

func run(tb testing.TB, e *Engine, b engine.Batch) {
	if err := e.Run(b); err != nil {
		tb.Error(err)
	}
}

func TestTeamDoesEachTaskOnceThoughHelpersStall(t *testing.T) {
	team := newTeam(4, new(atomic.Int32))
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

func TestCacheGrowsByPagesAndClonesShareThem(t *testing.T) {
	c := newCache(weights.Config{Width: 768, Heads: 12, Layers: 12})
	c.extend(10)
	if size := len(c.pages)*len(c.pages[0].data) + 4*len(c.steps); size > 1300<<10 {
		t.Errorf("10 positions of GPT-2 take %d bytes", size)
	}
	c.extend(2 * pageSize)
	clone := c.Clone().(*cache)
	clone.extend(1)
	if clone.pages[1] != c.pages[1] || clone.pages[2] == c.pages[2] {
		t.Error("a clone must share the full pages and copy the one that it writes to")
	}
}
