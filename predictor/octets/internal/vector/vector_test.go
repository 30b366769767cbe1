package vector

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAssemblyEqualsItsTwin(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	fill := func(values []float32) {
		for i := range values {
			values[i] = float32(rng.NormFloat64())
		}
	}
	for range 500 {
		var x Vector
		var sets [Sets]Vector
		var rates [Sets]float32
		fill(x[:])
		fill(rates[:])
		for i := range sets {
			fill(sets[i][:])
		}
		twins := sets
		var s, twin Selection
		for i := range s {
			k := rng.IntN(Sets) // a set may be selected twice
			s[i], twin[i] = &sets[k], &twins[k]
		}
		require.Equal(t, dotPlain(&x, &twin), Dot(&x, &s))
		Train(&x, &s, &rates, 0.3)
		trainPlain(&x, &twin, &rates, 0.3)
		require.Equal(t, twins, sets)
	}
}

func TestDotAndTrain(t *testing.T) {
	x := Vector{0: 2, Width - 1: -1}
	var sets [Sets]Vector
	var s Selection
	for i := range s {
		s[i] = &sets[i]
	}
	Train(&x, &s, &[Sets]float32{1, 2, 3, 4, 5}, 0.5)
	require.Equal(t, Vector{0: 3, Width - 1: -1.5}, sets[2])
	require.Equal(t, float32(5*15*0.5), Dot(&x, &s))
}
