package occ_test

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/occ/occ"
	"github.com/occ/occ/coder"
	"github.com/occ/occ/conformal"
	"github.com/occ/occ/predictor/ngram"
)

// arithmetic reaches the roundings of format 1 that ordinary text hardly ever
// meets. Each case writes down all that would reach the coder.
var arithmetic = map[string]func(testing.TB, io.Writer){
	"huffman-of-huge-weights": func(_ testing.TB, out io.Writer) {
		weights := []uint64{1 << 60}
		for _, b := range noise(200) {
			weights = append(weights, uint64(b)<<14)
		}
		var code coder.Huffman
		code.Build(weights)
		for symbol := range weights {
			fmt.Fprintln(out, code.Encode(symbol))
		}
	},
	"budget-near-a-seventh": func(_ testing.TB, out io.Writer) {
		for quarters := range 12 {
			budget := must(conformal.NewBudget((613566755+float64(quarters)/4)/(1<<32), 2))
			for range 30 {
				fmt.Fprintln(out, budget.Allows())
				budget.Count(budget.Allows())
			}
		}
	},
	"tiny-probabilities": func(_ testing.TB, out io.Writer) {
		for exponent := range 50 {
			tracker := must(conformal.NewTracker(conformal.Config{Level: 0.5}))
			tracker.Hit(math.Ldexp(0.7, -exponent))
			fmt.Fprintln(out, tracker.Threshold())
		}
	},
	"collisions-after-guesses": func(t testing.TB, out io.Writer) {
		p := must(ngram.Default().NewPredictor())
		for i, b := range noise(100_000) {
			fmt.Fprintln(out, must(p.Predict())[b])
			check(t, p.Observe(int(b), i%7 == 0))
		}
	},
	"long-lines-over-a-base": func(t testing.TB, out io.Writer) {
		var text []byte
		for _, width := range []int{1200, 990, 30, 1000, 985, 970, 1100, 960} {
			text = slices.Concat(text, []byte(strings.Repeat("on and ", 200)[:width]+"\n"))
		}
		must(out.Write(compress(t, text, occ.WithModel(must(ngram.New(ngram.WithBase(ngram.Default())))))))
	},
}

func TestRecordedArithmetic(t *testing.T) {
	for name, write := range arithmetic {
		var out strings.Builder
		write(t, &out)
		if got, want := digest([]byte(out.String())), recorded(t, goldenFile("arithmetic.txt"), name); got != want {
			t.Errorf("%s: the digest is %s, want %s", name, got, want)
		}
	}
}
