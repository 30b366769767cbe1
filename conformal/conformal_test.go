package conformal

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestQuantileMatchesSorting(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var h histogram
	var values []float64
	for range 2000 {
		p := math.Exp2(-30 * rng.Float64() * rng.Float64())
		if rng.IntN(10) == 0 {
			p = float64(rng.IntN(2))
		}
		h.add(p)
		at, _ := slices.BinarySearch(values, p)
		values = slices.Insert(values, at, p)

		share := rng.Float64()
		got, exact := h.quantile(share), values[int(share*float64(len(values)))]
		if got > exact || got < exact*15/16 {
			t.Fatalf("the %v-quantile of %d values is %v, want at most a bin below %v", share, len(values), got, exact)
		}
	}
}

func TestBoundAgainstAnAdversary(t *testing.T) {
	for _, c := range []Config{{0.1, 0.1, 0.05, 0}, {0.5, 1, 0.5, 0.5}, {0, 0.5, 0.1, 0}, {1, 0, 0.1, 0.2}} {
		for _, wantsMiss := range []bool{true, false} {
			tracker, err := NewTracker(c)
			if err != nil {
				t.Fatal(err)
			}
			misses := 0.0
			for n := 1.0; n <= 5000; n++ {
				if limit := tracker.Threshold(); limit > 1 || wantsMiss && limit > 0 {
					tracker.Miss()
					misses++
				} else {
					tracker.Hit(0.5)
				}
				if bound := math.Pow(n, c.Decay) * (1 + c.Step) / c.Step; math.Abs(misses-c.Alpha*n) > bound {
					t.Fatalf("%+v: %v misses in %v symbols", c, misses, n)
				}
			}
		}
	}
}

func TestBudgetSavesUpToTheBurst(t *testing.T) {
	b, err := NewBudget(0.25, 3)
	if err != nil {
		t.Fatal(err)
	}
	for i := range 100 {
		if b.Allows() != (i >= 3) {
			t.Fatalf("before symbol %d, Allows is %v", i+1, b.Allows())
		}
		b.Count(false)
	}
	if !b.Full() {
		t.Error("the budget is not full after 100 hits")
	}
	guesses := 0
	for ; b.Allows(); guesses++ {
		b.Count(true)
	}
	if guesses != 4 { // the 3 saved, and 1 earned meanwhile
		t.Errorf("a full budget paid for %d guesses in a row, want 4", guesses)
	}
	defer func() {
		if recover() == nil {
			t.Error("a guess beyond the budget did not panic")
		}
	}()
	b.Count(true)
}

func TestBadSettings(t *testing.T) {
	for _, c := range []Config{{Alpha: -1}, {Alpha: math.NaN()}, {Level: 2}, {Step: -1}, {Decay: 1}} {
		if _, err := NewTracker(c); err == nil {
			t.Errorf("%+v was accepted", c)
		}
	}
	if _, err := NewBudget(1.5, 1); err == nil {
		t.Error("alpha 1.5 was accepted")
	}
	if _, err := NewBudget(0.5, 0); err == nil {
		t.Error("burst 0 was accepted")
	}
}
