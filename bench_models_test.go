package occ_test

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"

	"github.com/occ/occ"
	"github.com/occ/occ/loss"
	"github.com/occ/occ/predictor/blend"
	"github.com/occ/occ/predictor/ngram"
)

// benchFiles returns the files that the pattern OCC_BENCH_TEXT matches, or else made-up records.
func benchFiles() map[string][]byte {
	files := map[string][]byte{}
	for _, path := range must(filepath.Glob(os.Getenv("OCC_BENCH_TEXT"))) {
		files[filepath.Base(path)] = must(os.ReadFile(path))
	}
	if len(files) == 0 {
		files["records"] = records(150_000, 1)
	}
	return files
}

// fastest runs the functions in turn, and returns the least time of each.
func fastest(b *testing.B, runs ...func()) []time.Duration {
	least := make([]time.Duration, len(runs))
	for b.Loop() {
		for i, run := range runs {
			var took time.Duration
			if timed(&took, run); least[i] == 0 || took < least[i] {
				least[i] = took
			}
		}
	}
	return least
}

// eachFile runs a benchmark on each file, and prints the geometric means of its figures.
func eachFile(b *testing.B, bench func(b *testing.B, text []byte) map[string]float64) {
	eachOf(b, benchFiles(), bench)
}

func eachOf(b *testing.B, files map[string][]byte, bench func(b *testing.B, text []byte) map[string]float64) {
	logs := map[string]float64{}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		b.Run(name, func(b *testing.B) {
			for unit, value := range bench(b, files[name]) {
				b.ReportMetric(value, unit)
				logs[unit] += math.Log(value)
			}
		})
	}
	for unit, sum := range logs {
		fmt.Printf("geometric mean: %.3f %s\n", math.Exp(sum/float64(len(files))), unit)
	}
}

// BenchmarkBlend gives blend's speed of decoding over ngram's, and that of
// stored frames over blend's own.
func BenchmarkBlend(b *testing.B) {
	eachFile(b, func(b *testing.B, text []byte) map[string]float64 {
		decode := func(stream []byte) func() { return func() { must(decompress(stream)) } }
		times := fastest(b, decode(compress(b, text, occ.WithModel(ngram.Default()))), decode(compress(b, text)), decode(compress(b, noise(len(text)))))
		return map[string]float64{
			"blend/ngram": ratio(times[0], times[1]), "stored/blend": ratio(times[1], times[2]),
			"blend-kB/s": float64(len(text)) / times[1].Seconds() / 1000,
		}
	})
}

// BenchmarkLines gives the bytes a line with a flush after each, beside zstd's
// best level, and as packets with the file's first half as their dictionary.
func BenchmarkLines(b *testing.B) {
	eachFile(b, func(b *testing.B, text []byte) (figures map[string]float64) {
		for b.Loop() {
			stream, ends := compressLines(b, text)
			var out bytes.Buffer
			z := must(zstd.NewWriter(&out, zstd.WithEncoderLevel(zstd.SpeedBestCompression), zstd.WithEncoderConcurrency(1)))
			for line := range bytes.Lines(text) {
				must(z.Write(line))
				check(b, z.Flush())
			}
			check(b, z.Close())

			half := len(text)/2 + bytes.IndexByte(text[len(text)/2:], '\n') + 1
			codec := must(occ.NewPacketCodec(occ.WithModel(must(blend.New(blend.WithDictionary(text[:half]))))))
			var packets, size, in11, in51 float64
			for line := range bytes.Lines(text[half:]) {
				n := float64(len(must(codec.Pack(bytes.TrimRight(line, "\r\n")))))
				packets, size = packets+1, size+n
				in11, in51 = in11+min(max(12-n, 0), 1), in51+min(max(52-n, 0), 1)
			}
			b.ReportMetric(100*in11/packets, "%-in-11")
			b.ReportMetric(100*in51/packets, "%-in-51")
			lines := float64(len(ends))
			figures = map[string]float64{"flushed": float64(len(stream)) / lines, "zstd-flushed": float64(out.Len()) / lines, "packet": size / packets}
		}
		return figures
	})
}

// BenchmarkWithin gives the time of compression with a rule over that with
// none: for a rule that reads every number and changes none, and one that rounds all.
func BenchmarkWithin(b *testing.B) {
	eachFile(b, func(b *testing.B, text []byte) map[string]float64 {
		encode := func(opts ...occ.Option) func() { return func() { compress(b, text, opts...) } }
		times := fastest(b, encode(), encode(occ.WithLoss(must(loss.Within("*=0")))), encode(occ.WithLoss(must(loss.Within("*=0.05")))))
		return map[string]float64{"reading/none": ratio(times[1], times[0]), "rounding/none": ratio(times[2], times[0])}
	})
}

// BenchmarkWordsOnly gives the size and time of each line's packet with the rule, over those with none.
func BenchmarkWordsOnly(b *testing.B) {
	eachFile(b, func(b *testing.B, text []byte) map[string]float64 {
		var sizes [2]float64
		pack := func(i int, opts ...occ.Option) func() {
			codec := must(occ.NewPacketCodec(append(opts, occ.WithModel(blend.Default()))...))
			return func() {
				for line := range bytes.Lines(text) {
					sizes[i] += float64(len(must(codec.Pack(bytes.TrimRight(line, "\r\n")))))
				}
			}
		}
		times := fastest(b, pack(0), pack(1, occ.WithLoss(loss.WordsOnly())))
		return map[string]float64{"size": sizes[1] / sizes[0], "time": ratio(times[1], times[0])}
	})
}

// BenchmarkFit gives the time to fit 4 kB to 85% of its lossless size, over that for 1 kB and that of a Pack.
func BenchmarkFit(b *testing.B) {
	codec, text := must(occ.NewPacketCodec(occ.WithAlpha(0.5))), benchText()
	fit := func(message []byte) func() {
		size := len(must(must(occ.NewPacketCodec()).Pack(message))) * 85 / 100
		return func() { must(codec.Fit(message, size)) }
	}
	times := fastest(b, fit(text[:4096]), fit(text[:1024]), func() { must(codec.Pack(text[:4096])) })
	b.ReportMetric(ratio(times[0], times[1]), "4kB/1kB")
	b.ReportMetric(ratio(times[0], times[2]), "Fit/Pack")
}
