package llm

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/occ/occ/predictor"
)

// openForBenchmark opens the model that OCC_BENCH_MODEL names, or gpt2.
func openForBenchmark(b *testing.B, e Engine, threads int) *Model {
	if testing.Short() {
		b.Skip("needs a download")
	}
	name := cmp.Or(os.Getenv("OCC_BENCH_MODEL"), "gpt2")
	if e == ONNX && strings.HasPrefix(name, "smollm2") {
		b.Skip("ONNX Runtime runs only GPT-2")
	}
	return mustOpen(b, name, WithEngine(e), WithThreads(threads))
}

// BenchmarkPredict codes the first window and a restart: step by step as a
// decoder must, or with hints of which a share turn out wrong.
func BenchmarkPredict(b *testing.B) {
	for _, e := range []Engine{Native, ONNX} {
		for _, threads := range []int{1, 2} {
			for _, mode := range []struct {
				name   string
				hinted bool
				alpha  float64
			}{{"step", false, 0}, {"live", false, 0}, {"batch", true, 0}, {"alpha=0.1", true, 0.1}, {"alpha=0.2", true, 0.2}} {
				b.Run(fmt.Sprintf("%s/threads=%d/%s", e, threads, mode.name), func(b *testing.B) {
					m := openForBenchmark(b, e, threads)
					text := randomSymbols(1, m.config.Window+1, m.config.Vocab)
					var slowest time.Duration
					for b.Loop() {
						p, random := mustPredictor(b, m), rand.New(rand.NewPCG(2, 0))
						p.(*stream).live = mode.name == "live"
						if mode.hinted {
							predictor.Expect(p, text)
						}
						for _, symbol := range text {
							start := time.Now()
							mustPredict(b, p)
							slowest = max(slowest, time.Since(start))
							if random.Float64() < mode.alpha {
								symbol = 0
							}
							mustObserve(b, p, symbol)
						}
					}
					b.ReportMetric(b.Elapsed().Seconds()*1e3/float64(b.N*len(text)), "ms/token")
					b.ReportMetric(slowest.Seconds()*1e3, "ms-slowest")
				})
			}
		}
	}
}

// BenchmarkOpen starts from a warm cache.
func BenchmarkOpen(b *testing.B) {
	for _, e := range []Engine{Native, ONNX} {
		b.Run(e.String(), func(b *testing.B) {
			openForBenchmark(b, e, 2).Close()
			for b.Loop() {
				m := openForBenchmark(b, e, 2)
				mustPredict(b, mustPredictor(b, m))
				m.Close()
			}
		})
	}
}

// BenchmarkClone copies a predictor that is primed as a packet's is.
func BenchmarkClone(b *testing.B) {
	m := openForBenchmark(b, Native, 2)
	p := mustPredictor(b, m)
	mustObserve(b, p, randomSymbols(1, 256, m.config.Vocab)...)
	mustPredict(b, p)
	for b.Loop() {
		mustClone(b, p)
	}
}
