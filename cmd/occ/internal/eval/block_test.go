package eval

import (
	"math/rand/v2"
	"testing"
)

func withRate(rate float64) *result {
	const symbols = 5000
	return &result{Symbols: symbols, Outages: make([]int, int(min(max(rate, 0), 1)*symbols))}
}

func TestSearchComesClose(t *testing.T) {
	for name, curve := range map[string]func(float64) float64{
		"below": func(x float64) float64 { return 0.9 * x },
		"above": func(x float64) float64 { return 1.3 * x },
		"bent":  func(x float64) float64 { return x * (0.5 + 2*x) },
	} {
		for _, alpha := range []float64{0.05, 0.2, 0.5} {
			r := must(search(alpha, feedback, 6, func(share float64) (*result, error) { return withRate(curve(share)), nil }))
			if rate := r.outageRate(); rate > alpha || rate < alpha-2*tolerance {
				t.Errorf("%s: the rate is %v at alpha %v", name, rate, alpha)
			}
		}
	}
}

func TestSearchKeepsTheHighestThatMeetsAlpha(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		alpha, noise, passes := random.Float64(), 3*random.Float64(), 1+random.IntN(6)
		var best *result
		tried := 0
		r := must(search(alpha, 1, passes, func(share float64) (*result, error) {
			if tried++; tried > passes && best != nil || tried > passes+8 {
				t.Fatalf("pass %d, with %d asked for", tried, passes)
			}
			r := withRate(share * (1 + noise*(random.Float64()-0.3)))
			if r.Setting = share; r.outageRate() <= alpha && (best == nil || share >= best.Setting) {
				best = r
			}
			return r, nil
		}))
		if r != best {
			t.Fatalf("alpha %v: got the share %v with the rate %v", alpha, r.Setting, r.outageRate())
		}
	}
}
