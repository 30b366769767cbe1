package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"

	"github.com/occ/occ/predictor/llm/internal/weights"
)

// check compares every kernel of s with its twin on seeded inputs.
func (s *Set) check(seed uint64) error {
	got, want := s.results(seed), plain.results(seed)
	for name := range want {
		if !reflect.DeepEqual(got[name], want[name]) {
			return fmt.Errorf("%s's %s gives %v, but its twin %v", s.Name, name, got[name], want[name])
		}
	}
	return nil
}

// results runs every kernel on inputs that depend on the seed alone.
func (s *Set) results(seed uint64) map[string]any {
	random := rand.New(rand.NewPCG(seed, 0))
	n := 64 + random.IntN(64)
	if seed%2 == 0 {
		n = 1 + random.IntN(weights.Span)
	}
	floats := func(spread float32) []float32 {
		x := make([]float32, n)
		for i := range x {
			// Halves make ties for the rounding, and the rest meets both ends of the tables.
			x[i] = []float32{spread * (float32(random.Float32()) - 0.5), float32(random.IntN(41)-20) / 2, 1e-41}[random.IntN(9)/4]
		}
		return x
	}
	results := map[string]any{}

	for _, rows := range []int{1, 2, 3, 4, 5, 6, 13} {
		p := Product{Rows: rows, Pairs: 2 + 2*random.IntN(8), Panels: 1 + random.IntN(3), Add: (uint64(rows)+seed)%2 == 0}
		p.fill(random)
		s.Dot(&p)
		results[fmt.Sprint("product of ", rows, " rows")] = p.Out
	}

	for rows := 1; rows <= 3; rows++ {
		p := Product{Rows: rows, Pairs: 2 + 2*random.IntN(20), Panels: Abreast * (1 + random.IntN(2))}
		p.fill(random)
		s.DotFromMemory(&p)
		results[fmt.Sprint("product from memory of ", rows, " rows")] = p.Out
	}

	x := floats(20)
	for _, kernel := range []struct {
		name string
		run  func(dst []float32)
	}{
		{"scale", func(dst []float32) { s.Scale(dst, integers[int32](random, n, 1<<30-1), x, floats(1e4), 3e-6) }},
		{"multiply", func(dst []float32) { s.Multiply(dst, x, floats(3)) }},
		{"add", func(dst []float32) { s.Add(dst, floats(3)) }},
		{"activate", func(dst []float32) { s.Activate(dst, weights.GELUTable()) }},
	} {
		dst := slices.Clone(x)
		kernel.run(dst)
		results[kernel.name] = dst
	}

	low, high := s.Bounds(floats(1e3))
	results["bounds"] = []float32{low, high}
	ints := make([]int16, n)
	x[0] = weights.ActivationMax // a scale of 1 keeps the ties
	results["round"] = []any{s.Round(ints, x, weights.ActivationMax), ints}
	results["squares"] = s.Squares(integers[int16](random, n, weights.ActivationMax))
	scores := floats(4000)
	results["weigh"] = []any{s.Weigh(scores, floats(3)), scores}
	chances := make([]uint32, n)
	s.Softmax(chances, floats(40))
	results["softmax"] = chances
	masked, powers := append(floats(40), float32(math.Inf(-1))), make([]int32, n+1)
	masked[0], masked[n] = masked[n], masked[0]
	results["exp"] = []any{s.Exp(powers, masked), powers}
	return results
}

// fill gives p inputs, weights and earlier results, with gaps between the rows.
func (p *Product) fill(random *rand.Rand) {
	p.OutStride, p.XStride = p.Panels*weights.Panel+3, 2*p.Pairs+1
	p.Out = integers[int32](random, p.Rows*p.OutStride, 1<<20)
	p.X = integers[int16](random, p.Rows*p.XStride, weights.ShareMax)
	p.W = integers[int8](random, p.Panels*p.Pairs*2*weights.Panel, weights.WeightMax)
}

// integers returns n values within ±limit, many of them at the limits.
func integers[T int8 | int16 | int32](random *rand.Rand, n, limit int) []T {
	x := make([]T, n)
	for i := range x {
		x[i] = T([]int{random.IntN(2*limit+1) - limit, limit, -limit}[random.IntN(4)%3])
	}
	return x
}
