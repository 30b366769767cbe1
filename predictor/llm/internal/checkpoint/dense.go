package checkpoint

import (
	"math"

	"github.com/occ/occ/predictor/llm/internal/weights"
)

// A dense is a linear layer before it is quantised. The results must be the
// same on every machine, so sums run in order of index, and every product is
// converted before it is added.
type dense struct {
	in      int
	weights []float32 // [out][in]
	bias    []float64
}

// of returns the weights of one output.
func (d dense) of(out int) []float32 { return d.weights[out*d.in:][:d.in] }

// apply returns the outputs for x.
func (d dense) apply(x []float64) []float64 {
	y := make([]float64, len(d.bias))
	for out, sum := range d.bias {
		for i, w := range d.of(out) {
			sum += float64(float64(w) * x[i])
		}
		y[out] = sum
	}
	return y
}

// shiftInput makes d act on x as it did on x+shift.
func (d dense) shiftInput(shift []float32) {
	for out, sum := range d.bias {
		for i, w := range d.of(out) {
			sum += float64(float64(w) * float64(shift[i]))
		}
		d.bias[out] = sum
	}
}

// scaleInput makes d act on x as it did on x·gain.
func (d dense) scaleInput(gain []float32) {
	for out := range d.bias {
		row := d.of(out)
		for i := range row {
			row[i] *= gain[i]
		}
	}
}

// centre makes the mean of the outputs 0 for every input.
func (d dense) centre() {
	n := float64(len(d.bias))
	means, bias := make([]float64, d.in), 0.0
	for out, b := range d.bias {
		bias += b
		for i, w := range d.of(out) {
			means[i] += float64(w)
		}
	}
	for i := range means {
		means[i] /= n
	}
	for out := range d.bias {
		d.bias[out] -= float64(bias / n)
		row := d.of(out)
		for i, w := range row {
			row[i] = float32(float64(w) - means[i])
		}
	}
}

// length returns the Euclidean length of one output's weights.
func (d dense) length(out int) float64 {
	squares := 0.0
	for _, w := range d.of(out) {
		squares += float64(float64(w) * float64(w))
	}
	return math.Sqrt(squares)
}

// quantise fills l. If factors is not nil, it multiplies the outputs.
func (d dense) quantise(l *weights.Linear, factors []float64) {
	// Inputs whose weights differ much in size would waste the 8 bits, so that
	// size moves to the activations, which have 14.
	inverse := make([]float64, d.in)
	for out := range d.bias {
		for i, w := range d.of(out) {
			inverse[i] += float64(float64(w) * float64(w))
		}
	}
	for i, squares := range inverse {
		l.Gain[i] = float32(max(math.Sqrt(squares/float64(l.Out)), weights.Tiny))
		inverse[i] = 1 / float64(l.Gain[i])
	}
	scaled := make([]float64, d.in)
	for out, bias := range d.bias {
		peak, sum := weights.Tiny, 0.0
		for i, w := range d.of(out) {
			scaled[i] = float64(float64(w) * inverse[i])
			size := math.Abs(scaled[i])
			if sum += size; size > peak {
				peak = size
			}
		}
		// Rounding adds less than 1 for each input to the sum that ColumnMax bounds.
		step := max(peak/weights.WeightMax, sum/float64(weights.ColumnMax-d.in))
		scale := 1 / step
		panel := l.Panels[weights.Index(weights.Pairs(d.in), 0, out):]
		for i, w := range scaled {
			panel[i>>1*2*weights.Panel+i&1] = int8(math.RoundToEven(w * scale))
		}
		if factors != nil {
			step, bias = step*factors[out], bias*factors[out]
		}
		l.Step[out], l.Bias[out] = float32(step), flush(bias)
	}
}

// flush rounds v to float32, or to 0 if it is so small that it could bring
// denormal numbers into the arithmetic.
func flush(v float64) float32 {
	if math.Abs(v) < weights.Tiny*weights.Tiny {
		return 0
	}
	return float32(v)
}
