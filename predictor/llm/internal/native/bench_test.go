package native

import (
	"cmp"
	"fmt"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/occ/occ/predictor/llm/internal/engine"
	"github.com/occ/occ/predictor/llm/internal/kernel"
	"github.com/occ/occ/predictor/llm/internal/weights"
)

// shapes are those of two real networks.
var shapes = map[string]weights.Config{
	"gpt2": {Vocab: 50257, Window: 1024, Width: 768, Inner: 3072, Heads: 12, KeyHeads: 12, HeadSize: 64, Layers: 12, Epsilon: 1e-5},
	"smollm2": {
		Family: weights.Llama, Vocab: 49173, Window: 2048, Width: 576, Inner: 1536,
		Heads: 9, KeyHeads: 3, HeadSize: 64, Layers: 30, Epsilon: 1e-5,
	},
}

// blank returns weights of the shape that OCC_BENCH_MODEL names, or gpt2's. Their values do not matter to speed.
func blank(b *testing.B) *weights.Weights {
	shape, ok := shapes[cmp.Or(os.Getenv("OCC_BENCH_MODEL"), "gpt2")]
	if !ok {
		b.Skip("OCC_BENCH_MODEL must be gpt2 or smollm2")
	}
	w, err := weights.New(shape)
	if err != nil {
		b.Fatal(err)
	}
	clear(w.Bytes()) // untouched memory is all one page, which would stay in the CPU's cache
	return w
}

// floor reads every matrix once, with the single-row kernel and nothing else.
func floor(w *weights.Weights, threads int) {
	layers := []weights.Linear{w.Head}
	for _, b := range w.Blocks {
		layers = append(layers, b.QKV, b.Proj, b.Up, b.Down)
	}
	var group sync.WaitGroup
	for thread := range threads {
		group.Go(func() {
			p := kernel.Product{Out: make([]int32, w.Vocab+weights.Panel), X: make([]int16, w.Inner), Rows: 1}
			for _, l := range layers {
				p.Pairs, p.Panels = weights.Pairs(l.In), weights.PanelCount(l.Out)/threads/kernel.Abreast*kernel.Abreast
				p.W = l.Panels[thread*p.Panels*p.Pairs*2*weights.Panel:]
				p.Next = p.W[ahead:]
				kernel.Best().DotFromMemory(&p)
			}
		})
	}
	group.Wait()
}

// BenchmarkRun times rows in the middle of a window, in turn with the floor:
// the time that it takes just to read the weights.
func BenchmarkRun(b *testing.B) {
	w := blank(b)
	c, tokens, logits := New(w, 1).NewCache().(*cache), make([]int32, maxRows), make([]float32, maxRows*w.Vocab)
	c.extend(w.Window)
	for _, p := range c.pages {
		clear(p.data)
	}
	for _, threads := range []int{1, 2} {
		for _, rows := range []int{1, 2, 3, 4, 6, 12, maxRows} {
			b.Run(fmt.Sprintf("threads=%d/rows=%d", threads, rows), func(b *testing.B) {
				e := New(w, threads)
				var reading, running time.Duration
				for b.Loop() {
					start := time.Now()
					floor(w, threads)
					reading += time.Since(start)
					c.Truncate(w.Window / 2)
					start = time.Now()
					run(b, e, engine.Batch{Cache: c, Tokens: tokens[:rows], Logits: logits[:rows*w.Vocab]})
					running += time.Since(start)
				}
				b.ReportMetric(float64(running)/float64(b.N), "ns/op")
				b.ReportMetric(reading.Seconds()*1e3/float64(b.N), "ms-floor")
				b.ReportMetric(float64(running)/float64(reading), "floors")
			})
		}
	}
}
