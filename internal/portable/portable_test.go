package portable

import (
	"hash/fnv"
	"math"
	"strconv"
	"testing"
)

func TestAccuracy(t *testing.T) {
	for x := -100.0; x < 100; x += 0.0137 {
		power := math.Exp2(x)
		for name, excess := range map[string]float64{
			"Exp2":      math.Abs(Exp2(x)/power-1) - 1e-14,
			"Exp":       math.Abs(Exp(x)/math.Exp(x)-1) - 1e-13,
			"Log2":      math.Abs(Log2(power)-x) - 1e-13,
			"QuickExp2": math.Abs(float64(QuickExp2(float32(x)))/power-1) - 0.003,
			"QuickLog2": math.Abs(float64(QuickLog2(float32(power)))-x) - 0.008,
		} {
			if !(excess <= 0) {
				t.Fatalf("%s at %v misses its stated accuracy by %v", name, x, excess)
			}
		}
	}
}

// The sum was taken on amd64. CI checks it on the other CPUs.
func TestSameBitsEverywhere(t *testing.T) {
	sum := fnv.New64()
	for i := 1; i < 10000; i++ {
		x := float64(i) / 97
		for _, y := range []float64{Exp2(-x), Exp(x), Log2(x), float64(QuickExp2(float32(-x))), float64(QuickLog2(float32(x)))} {
			sum.Write(strconv.AppendUint(nil, math.Float64bits(y), 16))
		}
	}
	if got := sum.Sum64(); got != 0x7c88bd42fef20fab {
		t.Errorf("the results hash to %#x", got)
	}
}
