package checkpoint

import (
	"math"
	"slices"

	"github.com/occ/occ/internal/portable"
	"github.com/occ/occ/predictor/llm/internal/weights"
)

// An opening is the residual stream of a Llama's start symbol, on its way through
// the layers before they are rounded. It fills [weights.Weights.Openings].
type opening struct {
	w *weights.Weights
	x []float64
}

func newOpening(w *weights.Weights) opening {
	x := make([]float64, w.Width)
	for i := range x {
		x[i] = float64(w.Tokens[w.Start*w.Width+i]) * float64(w.TokenSteps[w.Start])
	}
	return opening{w, x}
}

func (o opening) store(layer int) {
	for i, v := range o.x {
		o.w.Opening(layer)[i] = flush(v)
	}
}

func (o opening) add(y []float64) {
	for i, v := range y {
		o.x[i] += v
	}
}

func (o opening) normalised() []float64 {
	squares := 0.0
	for _, v := range o.x {
		squares += float64(v * v)
	}
	y, size := make([]float64, len(o.x)), math.Sqrt(float64(squares/float64(len(o.x)))+o.w.Epsilon)
	for i, v := range o.x {
		y[i] = v / size
	}
	return y
}

// attend returns attention's output. With one position, that is each query head's value.
func (o opening) attend(qkv dense) (mixed []float64) {
	values := qkv.apply(o.normalised())[o.w.QueryWidth()+o.w.KeyWidth():]
	for value := range slices.Chunk(values, o.w.HeadSize) {
		mixed = append(mixed, slices.Repeat(value, o.w.Group())...)
	}
	return mixed
}

// gate returns the output of SwiGLU.
func (o opening) gate(up dense) []float64 {
	y := up.apply(o.normalised())
	for i, gate := range y[:o.w.Inner] {
		y[i] = gate / (1 + portable.Exp(-gate)) * y[o.w.Inner+i]
	}
	return y[:o.w.Inner]
}
