package uplink

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
	"github.com/occ/occ/loss"
)

// benchLogs returns the lines of the files that OCC_BENCH_TEXT matches, or else of a made-up log.
func benchLogs(b *testing.B) (logs [][][]byte) {
	paths, err := filepath.Glob(os.Getenv("OCC_BENCH_TEXT"))
	require.NoError(b, err)
	for _, path := range paths {
		text, err := os.ReadFile(path)
		require.NoError(b, err)
		logs = append(logs, slices.Collect(bytes.Lines(text)))
	}
	if logs == nil {
		logs = append(logs, wandering(1, 10000, 1))
	}
	return logs
}

// geometricMean returns that of a figure over the logs.
func geometricMean(logs [][][]byte, figure func(lines [][]byte) float64) float64 {
	var sum float64
	for _, lines := range logs {
		sum += math.Log(figure(lines))
	}
	return math.Exp(sum / float64(len(logs)))
}

// BenchmarkBytes reports the bytes that a line takes, and what the loss of a fifth
// of the datagrams and replies multiplies those of both directions by.
func BenchmarkBytes(b *testing.B) {
	logs := benchLogs(b)
	for _, c := range []struct {
		size  int
		every time.Duration
	}{{340, 1000 * time.Hour}, {51, 1000 * time.Hour}, {11, 1000 * time.Hour}, {340, 0}} {
		run := func(lines [][]byte, loss float64) *sim {
			s := newSim(b, uint64(len(lines)), c.size, Config{Every: c.every})
			s.up.loss, s.down.loss = loss, loss
			s.stream(lines, 1, nil)
			s.requireWhole(lines)
			return s
		}
		b.Run(fmt.Sprintf("size=%d,alone=%v", c.size, c.every == 0), func(b *testing.B) {
			for b.Loop() {
				var replies, lossy float64
				perLine := geometricMean(logs, func(lines [][]byte) float64 {
					clean, bad := run(lines, 0), run(lines, 0.2)
					replies = max(replies, float64(clean.down.bytes)/float64(clean.up.bytes))
					lossy += math.Log(float64(bad.up.bytes+bad.down.bytes)/float64(clean.up.bytes+clean.down.bytes)) / float64(len(logs))
					return float64(clean.up.bytes) / float64(len(lines))
				})
				b.ReportMetric(perLine, "bytes/line")
				b.ReportMetric(100*replies, "most-replies-%")
				b.ReportMetric(math.Exp(lossy), "lossy/clean")
			}
		})
	}
}

// BenchmarkSpeed reports the speed of sending as a multiple of a Writer's.
func BenchmarkSpeed(b *testing.B) {
	logs := benchLogs(b)
	var writing, sending time.Duration
	for b.Loop() {
		for _, lines := range logs {
			start := time.Now()
			w, err := occ.NewWriter(io.Discard)
			require.NoError(b, err)
			for _, line := range lines {
				_, err = w.Write(line)
			}
			require.NoError(b, cmp.Or(err, w.Close()))
			writing += time.Since(start)

			start = time.Now()
			s, err := NewSender(Config{Every: time.Hour})
			require.NoError(b, err)
			for _, line := range lines {
				sendErr := s.Send(epoch0, line)
				_, nextErr := s.Next(epoch0, 340)
				err = cmp.Or(err, sendErr, nextErr)
			}
			require.NoError(b, cmp.Or(err, s.Close()))
			sending += time.Since(start)
		}
	}
	b.ReportMetric(float64(writing)/float64(sending), "times-Writer")
}

func liveHeap() float64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return float64(m.HeapAlloc)
}

// BenchmarkFullEpoch reports, for the worst of the logs, the time to resume at the
// end of an epoch, and the memory that each end then holds.
func BenchmarkFullEpoch(b *testing.B) {
	logs := benchLogs(b)
	for _, every := range []time.Duration{1000 * time.Hour, 0} {
		b.Run(fmt.Sprintf("alone=%v", every == 0), func(b *testing.B) {
			var resume time.Duration
			var senderMemory, receiverMemory float64
			for b.Loop() {
				for _, lines := range logs {
					s := newSim(b, 1, 340, Config{Every: every})
					s.onMessage = func(Message) {}
					const nearly = 0.95
					for i, text := 0, 0; float64(text) < nearly*directSymbols && (every > 0 || float64(i) < nearly*maxEpochDatagrams); i++ {
						line := lines[i%len(lines)]
						s.stream([][]byte{line}, 1, nil)
						text += len(line) + 1
					}
					s.finish()
					require.NoError(b, cmp.Or(s.sender.Close(), s.receiver.Close()))
					s.sender, s.receiver = nil, nil

					before, start := liveHeap(), time.Now()
					s.killSender()
					s.send(lines[0])
					s.sender.Flush()
					s.emit()
					resume = max(resume, time.Since(start))
					between := liveHeap()
					start = time.Now()
					s.killReceiver()
					s.exchange()
					resume = max(resume, time.Since(start))
					senderMemory, receiverMemory = max(senderMemory, between-before), max(receiverMemory, liveHeap()-between)
					runtime.KeepAlive(s)
				}
			}
			b.ReportMetric(resume.Seconds(), "resume-s")
			b.ReportMetric(senderMemory/1e6, "sender-MB")
			b.ReportMetric(receiverMemory/1e6, "receiver-MB")
		})
	}
}

// BenchmarkBudget gives each log the budgets that are halfway between the sizes of
// neighbouring fixed tolerances. It reports the mean error as a multiple of the
// mean of theirs. OCC_BENCH_WITHIN is the coarsest rule.
func BenchmarkBudget(b *testing.B) {
	logs, limit := benchLogs(b), cmp.Or(os.Getenv("OCC_BENCH_WITHIN"), "temp=0.5")
	for _, size := range []int{340, 51} {
		run := func(lines [][]byte, divisor int, budget *Budget) (perLine, meanError float64) {
			rule, err := loss.Within(limit)
			require.NoError(b, err)
			rule.OnReading = func(r loss.Reading) {
				sent, _ := strconv.ParseFloat(r.Sent, 64)
				received, _ := strconv.ParseFloat(r.Received, 64)
				meanError += math.Abs(sent-received) / float64(len(lines))
			}
			s := newSim(b, 1, size, Config{Every: 1000 * time.Hour, Loss: []loss.Rule{rule.Finer(divisor)}, Budget: budget})
			s.stream(lines, 1, nil)
			s.sender.Drain()
			s.exchange()
			require.Zero(b, s.sender.Stats().Excess)
			return float64(s.up.bytes) / float64(len(lines)), meanError
		}
		b.Run(fmt.Sprint("size=", size), func(b *testing.B) {
			for b.Loop() {
				var all []float64
				for _, lines := range logs {
					var ratios []float64
					coarseBytes, coarseError := run(lines, 1, nil)
					for _, divisor := range ladder[1:4] {
						fineBytes, fineError := run(lines, divisor, nil)
						_, meanError := run(lines, 1, &Budget{Bytes: (coarseBytes + fineBytes) / 2})
						ratios = append(ratios, 2*meanError/(coarseError+fineError))
						coarseBytes, coarseError = fineBytes, fineError
					}
					b.Logf("%d lines: %.2f", len(lines), ratios)
					all = append(all, ratios...)
				}
				slices.Sort(all)
				b.ReportMetric(all[len(all)/2], "median-ratio")
				b.ReportMetric(all[len(all)-1], "worst-ratio")
			}
		})
	}
}
