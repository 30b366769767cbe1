package kernel

import (
	"math"

	"github.com/occ/occ/predictor/llm/internal/weights"
)

// The conversions around products forbid the compiler to fuse them with a sum.
var plain = Set{
	Name:  "go",
	tiles: []func(*Product, []int32, []int16){tile},
	scale: scale, multiply: multiply, add: add, bounds: bounds, round: round,
	squares: squares, gelu: gelu, weigh: weigh, exp: exp, shrink: shrink,
	prefetch: func([]float32) {},
}

func tile(p *Product, out []int32, x []int16) {
	const size = 2 * weights.Panel
	for panel := range p.Panels {
		sums := (*[weights.Panel]int32)(out[panel*weights.Panel:])
		if !p.Add {
			clear(sums[:])
		}
		for pair := 0; pair < p.Pairs; pair += 2 {
			in, w := (*[4]int16)(x[2*pair:]), (*[2 * size]int8)(p.W[(panel*p.Pairs+pair)*size:])
			a, b, c, d := int32(in[0]), int32(in[1]), int32(in[2]), int32(in[3])
			for i := range sums {
				sums[i] += a*int32(w[2*i]) + b*int32(w[2*i+1]) + c*int32(w[size+2*i]) + d*int32(w[size+2*i+1])
			}
		}
	}
}

func scale(dst []float32, dots []int32, steps, bias []float32, step float32) {
	for i := range dst {
		dst[i] = float32(float32(float32(dots[i])*step)*steps[i]) + bias[i]
	}
}

func multiply(dst, x, y []float32) {
	for i := range dst {
		dst[i] = x[i] * y[i]
	}
}

func add(dst, x []float32) {
	for i := range dst {
		dst[i] += x[i]
	}
}

func bounds(x []float32) (low, high float32) {
	low, high = x[0], x[0]
	for _, v := range x {
		if v < low {
			low = v
		}
		if v > high {
			high = v
		}
	}
	return low, high
}

// nearest rounds v, which is within ±2^22, with ties to even: adding 1.5·2^23
// leaves the integer in the low bits.
func nearest(v float32) int32 {
	return int32(math.Float32bits(float32(v)+(3<<22))) - 0x4b400000
}

func round(dst []int16, x []float32, scale float32) {
	for i := range dst {
		dst[i] = int16(nearest(x[i] * scale))
	}
}

func squares(x []int16) (sum int64) {
	for _, v := range x {
		sum += int64(int32(v) * int32(v))
	}
	return sum
}

func gelu(x []float32, table *gateTable) {
	for i, v := range x {
		x[i] = v * table[nearest(min(max(v*weights.GateSteps, -weights.GateZero), weights.GateZero))+weights.GateZero]
	}
}

func weigh(scores, steps []float32, table *expTable, top float32) (total float32) {
	for i, score := range scores {
		e := table[nearest(min(top-score, weights.ExpLast))]
		total += e
		scores[i] = e * steps[i]
	}
	return total
}

// expBits is the binary logarithm of the likeliest symbol's first weight.
const expBits = 30

// expConstants are log2(e), the least exponent, and Taylor's series of 2^x from
// x^4 down, which is good to 6e-5 on ±1/2. The assembly reads them too.
var expConstants = [...]float32{1.442695, -32, 0.009618129, 0.05550411, 0.2402265, 0.6931472, 1}

func exp(dst []uint32, logits []float32, top float32) (sum int64) {
	c := expConstants
	for i := range dst {
		t := max(float32((logits[i]-top)*c[0]), c[1])
		whole := nearest(t)
		f := t - float32(whole)
		power := float32(c[2]*f) + c[3]
		power = float32(power*f) + c[4]
		power = float32(power*f) + c[5]
		power = float32(power*f) + c[6]
		dst[i] = uint32(int32(math.Float32frombits(math.Float32bits(power) + uint32(whole+expBits)<<23)))
		sum += int64(dst[i])
	}
	return sum
}

func shrink(x []uint32, factor float32) {
	for i, v := range x {
		x[i] = uint32(int32(float32(int32(v)) * factor))
	}
}
