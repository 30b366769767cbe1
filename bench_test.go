package occ_test

import (
	"cmp"
	"os"
	"testing"
	"time"

	"github.com/occ/occ"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/gpt2"
	"github.com/occ/occ/predictor/ngram"
)

// benchText returns the file that OCC_BENCH_TEXT names, or else made-up prose.
func benchText() []byte {
	if path := os.Getenv("OCC_BENCH_TEXT"); path != "" {
		return must(os.ReadFile(path))
	}
	return prose(150_000)
}

func timed(total *time.Duration, f func()) {
	start := time.Now()
	f()
	*total += time.Since(start)
}

func ratio(a, b time.Duration) float64 { return float64(a) / float64(b) }

func BenchmarkFlushCost(b *testing.B) {
	for b.Loop() {
		b.ReportMetric(flushCost(b, benchText()), "B/flush")
	}
}

// A clockedModel adds up the time spent in its predictors, and notes the longest step.
type clockedModel struct {
	predictor.Model
	total, slowest time.Duration
}

type clockedPredictor struct {
	predictor.Predictor
	model *clockedModel
}

func (m *clockedModel) NewPredictor() (predictor.Predictor, error) {
	p, err := m.Model.NewPredictor()
	return clockedPredictor{p, m}, err
}

func (p clockedPredictor) Predict() (weights []uint32, err error) {
	var took time.Duration
	timed(&took, func() { weights, err = p.Predictor.Predict() })
	p.model.total, p.model.slowest = p.model.total+took, max(p.model.slowest, took)
	return weights, err
}

func (p clockedPredictor) Close() error { return predictor.Close(p.Predictor) }

// BenchmarkGPT2 times whole streams of one window, counts included, on two
// threads. OCC_BENCH_MODEL may name another model than gpt2.
func BenchmarkGPT2(b *testing.B) {
	for _, engine := range []gpt2.Engine{gpt2.Native, gpt2.ONNX} {
		b.Run(engine.String(), func(b *testing.B) {
			base := openGPT2(b, cmp.Or(os.Getenv("OCC_BENCH_MODEL"), "gpt2"), gpt2.WithEngine(engine), gpt2.WithThreads(2))
			symbols, _ := base.Tokenizer().Encode(nil, benchText(), true)
			symbols = symbols[:min(len(symbols), 1023)]
			var text []byte
			for _, symbol := range symbols {
				text = append(text, base.Tokenizer().Bytes(symbol)...)
			}
			for name, alpha := range map[string]float64{"lossless": 0, "lossy": 0.2} {
				b.Run(name, func(b *testing.B) {
					clocked := &clockedModel{Model: base}
					writer, reader := must(ngram.New(ngram.WithBase(base))), must(ngram.New(ngram.WithBase(clocked)))
					var writing, reading time.Duration
					for b.Loop() {
						var stream []byte
						timed(&writing, func() { stream = compress(b, text, occ.WithModel(writer), occ.WithAlpha(alpha)) })
						timed(&reading, func() { must(decompress(stream, occ.WithModel(reader))) })
					}
					b.ReportMetric(1000*reading.Seconds()/float64(b.N*len(symbols)), "read-ms/token")
					b.ReportMetric(1000*clocked.slowest.Seconds(), "slowest-ms")
					b.ReportMetric(100*ratio(reading-clocked.total, reading), "%-outside-gpt2")
					b.ReportMetric(ratio(reading, writing), "write/read")
				})
			}
		})
	}
}
