package engine

import (
	"math"
	"slices"

	"github.com/occ/occ/predictor/llm/internal/weights"
)

// rotate turns each element of a head's first half, with its partner in the
// second half, by the angle of the position.
func rotate(head, position []float32) {
	half := len(head) / 2
	for i := range half {
		a, b, cos, sin := head[i], head[half+i], position[i], position[half+i]
		head[i], head[half+i] = float32(a*cos)-float32(b*sin), float32(b*cos)+float32(a*sin)
	}
}

// attend returns a query's mix of one key head's values at every position so far.
func (r Reference) attend(c *referenceCache, layer, head int, query rounded) []float32 {
	scores := make([]float32, c.Len())
	for p := range scores {
		key := c.positions[p][layer].keys[head]
		var dot int32
		for i, v := range query.ints {
			dot += v * key.ints[i]
		}
		scores[p] = float32(float32(dot)*query.step) * key.step
	}
	top := slices.Max(scores)
	var total int64
	shares := make([]float32, c.Len())
	for p, score := range scores {
		e := r.exp(score - top)
		total += int64(e)
		shares[p] = float32(e) * c.positions[p][layer].values[head].step
	}
	q := round(shares, weights.ShareMax)
	step := q.step / float32(float64(total))
	mixed := make([]float32, len(query.ints))
	for i := range mixed {
		var dot int64
		for p, share := range q.ints {
			dot += int64(share * c.positions[p][layer].values[head].ints[i])
		}
		mixed[i] = float32(float64(dot)) * step
	}
	return mixed
}

// exp returns an integer in proportion to e^x, for a score x that is at most 0.
// A Llama gives most of its attention to the first position, so it needs more
// bits for the others than GPT-2's table has.
func (r Reference) exp(x float32) int32 {
	if r.Family == weights.GPT2 {
		return int32(weights.ExpTable()[nearest(min(-x, weights.ExpLast))])
	}
	t := max(float32(x*1.442695), -32)
	whole := nearest(t)
	fraction, power := t-float32(whole), float32(0)
	for _, coefficient := range []float32{0.009618129, 0.05550411, 0.2402265, 0.6931472, 1} {
		power = float32(power*fraction) + coefficient
	}
	return int32(math.Ldexp(float64(power), int(whole)+30))
}
