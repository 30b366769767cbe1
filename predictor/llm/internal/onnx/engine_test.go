//go:build cgo

package onnx

import (
	"fmt"
	"sync"
	"testing"

	"github.com/occ/occ/internal/fetch"
	"github.com/occ/occ/internal/tinyllm"
	"github.com/occ/occ/predictor/llm/internal/checkpoint"
	"github.com/occ/occ/predictor/llm/internal/engine"
	"github.com/occ/occ/predictor/llm/internal/enginetest"
	"github.com/occ/occ/predictor/llm/internal/native"
	"github.com/occ/occ/predictor/llm/internal/weights"
)

func needsDownload(tb testing.TB) {
	if testing.Short() {
		tb.Skip("needs a download")
	}
}

func open(tb testing.TB, w *weights.Weights) engine.Engine {
	e, err := New(tb.Context(), w, Options{Threads: 2})
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { e.Close() })
	return e
}

func named(tb testing.TB, name string) *weights.Weights {
	needsDownload(tb)
	folder, err := fetch.Model(tb.Context(), name, nil)
	if err != nil {
		tb.Fatal(err)
	}
	w, err := checkpoint.Load(folder, 50257)
	if err != nil {
		tb.Fatal(err)
	}
	return w
}

// run appends tokens to c, and returns the logits of the last rows of them.
func run(tb testing.TB, e engine.Engine, w *weights.Weights, c engine.Cache, tokens []int32, rows int) []float32 {
	logits := make([]float32, rows*w.Vocab)
	if err := e.Run(engine.Batch{Cache: c, Tokens: tokens, Logits: logits}); err != nil {
		tb.Error(err)
	}
	return logits
}

func TestEqualsReference(t *testing.T) {
	needsDownload(t)
	for _, c := range []struct {
		name    string
		target  target
		threads int
	}{{"one thread", cpuTarget, 1}, {"two threads", cpuTarget, 2}, {"CUDA's graph on the CPU", cudaTarget, 1}} {
		t.Run(c.name, func(t *testing.T) {
			enginetest.Run(t, tinyllm.Varied, func(w *weights.Weights) (engine.Engine, error) {
				return newEngine(t.Context(), w, Options{Threads: c.threads}, c.target)
			})
		})
	}
}

func TestEqualsNativeOnDistilGPT2(t *testing.T) {
	w := named(t, "distilgpt2")
	ours, theirs := open(t, w), native.New(w, 2)
	defer theirs.Close()
	ourCache, theirCache := ours.NewCache(), theirs.NewCache()
	tokens := enginetest.Tokens(1, w.Window, w.Vocab)
	for _, n := range []int{1, 1, 1, 60, 1, 1, 950, 7, 1, 1} { // to the window's end
		next, rows := tokens[ourCache.Len():][:n], min(n, 64)
		enginetest.Equal(t, fmt.Sprintf("%d tokens at %d", n, ourCache.Len()),
			run(t, ours, w, ourCache, next, rows), run(t, theirs, w, theirCache, next, rows))
	}
}

func TestManyStreams(t *testing.T) {
	needsDownload(t)
	w := enginetest.Tiny(t, tinyllm.Varied["odd"])
	e, reference := open(t, w), engine.Reference{Weights: w}
	got := make([][]float32, 8)
	var streams sync.WaitGroup
	for i := range got {
		streams.Go(func() {
			c := e.NewCache()
			for _, token := range enginetest.Tokens(uint64(i), w.Window, w.Vocab) {
				got[i] = append(got[i], run(t, e, w, c, []int32{token}, 1)...)
			}
		})
	}
	streams.Wait()
	for i := range got {
		want := run(t, reference, w, reference.NewCache(), enginetest.Tokens(uint64(i), w.Window, w.Vocab), w.Window)
		enginetest.Equal(t, fmt.Sprint("stream ", i), got[i], want)
	}
}

// BenchmarkGPT2 times the engine alone, over one window of GPT-2 small.
func BenchmarkGPT2(b *testing.B) {
	w := named(b, "gpt2")
	b.Run("start", func(b *testing.B) {
		for b.Loop() {
			e, err := New(b.Context(), w, Options{Threads: 2})
			if err != nil {
				b.Fatal(err)
			}
			e.Close()
		}
	})
	e, tokens := open(b, w), enginetest.Tokens(1, w.Window, w.Vocab)
	for _, n := range []int{1, 64} {
		b.Run(fmt.Sprint("batch=", n), func(b *testing.B) {
			logits := make([]float32, n*w.Vocab)
			for b.Loop() {
				for c := e.NewCache(); c.Len() < w.Window; {
					if err := e.Run(engine.Batch{Cache: c, Tokens: tokens[c.Len():][:n], Logits: logits}); err != nil {
						b.Fatal(err)
					}
				}
			}
			b.ReportMetric(b.Elapsed().Seconds()*1000/float64(b.N*w.Window), "ms/token")
		})
	}
}
