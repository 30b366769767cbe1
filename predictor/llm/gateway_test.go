package llm_test

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"net"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/occ/occ"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/llm"
	"github.com/occ/occ/predictor/ngram"
)

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// openOnTwoCores opens the model that OCC_BENCH_MODEL names, or gpt2, as on a machine with two cores.
func openOnTwoCores(b *testing.B, e llm.Engine) *llm.Model {
	if testing.Short() {
		b.Skip("needs a download")
	}
	cores := runtime.GOMAXPROCS(2)
	b.Cleanup(func() { runtime.GOMAXPROCS(cores) })
	name := cmp.Or(os.Getenv("OCC_BENCH_MODEL"), "gpt2")
	if e == llm.ONNX && strings.HasPrefix(name, "smollm2") {
		b.Skip("ONNX Runtime runs only GPT-2")
	}
	m, err := llm.Open(b.Context(), name, llm.WithEngine(e))
	check(b, err)
	b.Cleanup(func() { m.Close() })
	return m
}

func withCounts(b *testing.B, base predictor.Model) occ.Option {
	m, err := ngram.New(ngram.WithBase(base))
	check(b, err)
	return occ.WithModel(m)
}

// passages cuts n texts of so many tokens from the file that OCC_BENCH_TEXT names.
func passages(b *testing.B, m *llm.Model, n, tokens int) [][]byte {
	path := os.Getenv("OCC_BENCH_TEXT")
	if path == "" {
		b.Skip("set OCC_BENCH_TEXT to a file of real text, as speed depends on it")
	}
	file, err := os.ReadFile(path)
	check(b, err)
	symbols, _ := m.Tokenizer().Encode(nil, file, true)
	if len(symbols) < n*tokens {
		b.Fatalf("%s has %d tokens, but %d are needed", path, len(symbols), n*tokens)
	}
	texts := make([][]byte, n)
	for i, symbol := range symbols[:n*tokens] {
		texts[i/tokens] = append(texts[i/tokens], m.Tokenizer().Bytes(symbol)...)
	}
	return texts
}

// sendLines returns what a sender that flushes after each line puts on the wire.
func sendLines(b *testing.B, text []byte, model occ.Option) []byte {
	var wire bytes.Buffer
	w, err := occ.NewWriter(&wire, model)
	check(b, err)
	for line := range bytes.Lines(text) {
		_, err := w.Write(line)
		check(b, cmp.Or(err, w.Flush()))
	}
	check(b, w.Close())
	return wire.Bytes()
}

// A clockedModel notes how long each prediction takes.
type clockedModel struct {
	predictor.Model
	mu    sync.Mutex
	times []time.Duration
}

type clockedPredictor struct {
	predictor.Predictor
	model *clockedModel
}

func (m *clockedModel) NewPredictor() (predictor.Predictor, error) {
	p, err := m.Model.NewPredictor()
	return clockedPredictor{p, m}, err
}

func (p clockedPredictor) Predict() ([]uint32, error) {
	start := time.Now()
	weights, err := p.Predictor.Predict()
	took := time.Since(start)
	p.model.mu.Lock()
	defer p.model.mu.Unlock()
	p.model.times = append(p.model.times, took)
	return weights, err
}

func (p clockedPredictor) Close() error { return predictor.Close(p.Predictor) }

// receive decodes each wire on a connection of its own, all at once, and returns the time that takes.
func receive(b *testing.B, wires, texts [][]byte, model occ.Option) time.Duration {
	var group sync.WaitGroup
	start := time.Now()
	for i, wire := range wires {
		near, far := net.Pipe()
		conn, err := occ.NewConn(near, model)
		check(b, err)
		group.Go(func() {
			defer far.Close()
			if _, err := far.Write(wire); err != nil {
				b.Error(err)
			}
		})
		group.Go(func() {
			defer conn.Close()
			if got, err := io.ReadAll(conn); err != nil || !bytes.Equal(got, texts[i]) {
				b.Errorf("connection %d got %d bytes of %d, and %v", i, len(got), len(texts[i]), err)
			}
		})
	}
	group.Wait()
	return time.Since(start)
}

// BenchmarkGateway decodes on 16 connections at once, and on one alone before
// and after that. Each has a text of its own: 1,023 tokens long, or as many
// as OCC_BENCH_TOKENS says. A lone step is the median of a lone stream's waits for the network.
func BenchmarkGateway(b *testing.B) {
	const connections = 16
	tokens, err := strconv.Atoi(cmp.Or(os.Getenv("OCC_BENCH_TOKENS"), "1023"))
	check(b, err)
	var texts, wires [][]byte
	for _, e := range []llm.Engine{llm.Native, llm.ONNX} {
		b.Run(e.String(), func(b *testing.B) {
			base := openOnTwoCores(b, e)
			if texts == nil { // every engine writes the same
				sender := openOnTwoCores(b, llm.Native)
				texts = passages(b, sender, connections, tokens)
				for _, text := range texts {
					wires = append(wires, sendLines(b, text, withCounts(b, sender)))
				}
			}
			one, all := &clockedModel{Model: base}, &clockedModel{Model: base}
			var alone, together time.Duration
			for b.Loop() {
				alone += receive(b, wires[:1], texts, withCounts(b, one))
				together += receive(b, wires, texts, withCounts(b, all))
				alone += receive(b, wires[1:2], texts[1:], withCounts(b, one))
			}
			speed := func(m *clockedModel, total time.Duration) float64 { return float64(len(m.times)) / total.Seconds() }
			b.ReportMetric(speed(one, alone), "alone-tokens/s")
			b.ReportMetric(speed(all, together), "together-tokens/s")
			b.ReportMetric(speed(all, together)/speed(one, alone), "together/alone")
			step := float64(quantile(one.times, 0.5))
			b.ReportMetric(float64(quantile(all.times, 0.99))/step, "p99/step")
			b.ReportMetric(float64(quantile(all.times, 1))/step, "slowest/step")
			b.ReportMetric(step/1e6, "step-ms")
		})
	}
}

func quantile(times []time.Duration, q float64) time.Duration {
	slices.Sort(times)
	return times[int(q*float64(len(times)-1))]
}

func liveHeap() float64 {
	runtime.GC()
	runtime.GC() // the second empties the pools
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// BenchmarkIdleMemory gives the live heap of one end of a connection that has
// carried so many tokens each way, and is now waiting for more.
func BenchmarkIdleMemory(b *testing.B) {
	for _, e := range []llm.Engine{llm.Native, llm.ONNX} {
		for _, tokens := range []int{50, 500, 1020, 1100} {
			b.Run(fmt.Sprintf("%s/tokens=%d", e, tokens), func(b *testing.B) {
				base := openOnTwoCores(b, e)
				text, model := passages(b, base, 1, tokens)[0], withCounts(b, base)
				for b.Loop() {
					near, far := net.Pipe()
					var ends [2]*occ.Conn
					for i, conn := range []net.Conn{near, far} {
						var err error
						ends[i], err = occ.NewConn(conn, model)
						check(b, err)
					}
					for i, end := range ends {
						var group sync.WaitGroup
						group.Go(func() {
							if _, err := io.ReadFull(ends[1-i], make([]byte, len(text))); err != nil {
								b.Error(err)
							}
						})
						_, err := end.Write(text)
						check(b, err)
						group.Wait()
					}
					idle := liveHeap()
					check(b, near.Close())
					for i := range ends {
						ends[i].Close()
						ends[i] = nil
					}
					b.ReportMetric((idle-liveHeap())/2e6, "MB/end")
				}
			})
		}
	}
}
