package engine

import (
	"math"
	"slices"

	"github.com/occ/occ/predictor/llm/internal/weights"
)

// Reference is the slow engine that defines the arithmetic. Every operation is
// one IEEE operation that rounds to nearest, ties to even. The conversions
// around products forbid the compiler to fuse them with a sum.
type Reference struct{ *weights.Weights }

// rounded is a row of integers and their unit.
type rounded struct {
	ints []int32
	step float32
}

// entry is what one position leaves in one layer, for each head.
type entry struct{ keys, values []rounded }

// referenceCache is indexed by position, then layer.
type referenceCache struct{ positions [][]entry }

func (c *referenceCache) Len() int       { return len(c.positions) }
func (c *referenceCache) Truncate(n int) { c.positions = c.positions[:n] }
func (c *referenceCache) Clone() Cache   { return &referenceCache{slices.Clone(c.positions)} }

// NewCache returns an empty cache.
func (Reference) NewCache() Cache { return &referenceCache{} }

// Pace asks for one row at a time, as nothing is gained by more.
func (Reference) Pace() Pace { return Pace{Rows: 1, Passes: 1} }

// Close does nothing.
func (Reference) Close() error { return nil }

// Run takes the tokens one at a time.
func (r Reference) Run(batches ...Batch) error {
	for _, b := range batches {
		silent := len(b.Tokens) - len(b.Logits)/r.Vocab
		for i, token := range b.Tokens {
			x := r.step(b.Cache.(*referenceCache), int(token))
			if i >= silent {
				copy(b.Logits[(i-silent)*r.Vocab:], linear(&r.Head, x, r.norm(x)))
			}
		}
	}
	return nil
}

// step returns the residual stream after the last block.
func (r Reference) step(c *referenceCache, token int) []float32 {
	position := c.Len()
	c.positions = append(c.positions, make([]entry, r.Layers))
	x := make([]float32, r.Width)
	for i := range x {
		x[i] = float32(float32(r.Tokens[token*r.Width+i])*r.TokenSteps[token]) + r.Positions[position*r.Width+i]
	}
	for layer := range r.Blocks {
		b := &r.Blocks[layer]
		qkv := linear(&b.QKV, x, r.norm(x))
		e := &c.positions[position][layer]
		var mixed []float32
		for head := range r.Heads {
			part := func(n int) []float32 { return qkv[n*r.Width+head*r.HeadSize():][:r.HeadSize()] }
			e.keys = append(e.keys, round(part(1), weights.WeightMax))
			e.values = append(e.values, round(part(2), weights.WeightMax))
			mixed = append(mixed, c.attend(layer, head, round(part(0), float32(r.QueryMax())))...)
		}
		add(x, linear(&b.Proj, mixed, 1))
		add(x, linear(&b.Down, gelu(linear(&b.Up, x, r.norm(x))), 1))
	}
	return x
}

// round scales x so that its largest magnitude is limit, and rounds it to integers.
func round(x []float32, limit float32) rounded {
	peak := float32(weights.Tiny)
	for _, v := range x {
		peak = max(peak, v, -v)
	}
	r := rounded{make([]int32, len(x)), peak / limit}
	scale := limit / peak
	for i, v := range x {
		r.ints[i] = nearest(v * scale)
	}
	return r
}

func nearest(v float32) int32 { return int32(math.RoundToEven(float64(v))) }

// norm returns the factor by which a layer norm multiplies x, whose mean is taken as 0.
func (r Reference) norm(x []float32) float32 {
	q := round(x, weights.ActivationMax)
	var squares int64
	for _, v := range q.ints {
		squares += int64(v * v)
	}
	step := float64(q.step)
	variance := float64(float64(squares)*float64(step*step)) / float64(r.Width)
	return float32(1 / math.Sqrt(float64(variance)+r.Epsilon))
}

// linear applies l to x times factor.
func linear(l *weights.Linear, x []float32, factor float32) []float32 {
	gained := make([]float32, l.In)
	for i := range gained {
		gained[i] = x[i] * l.Gain[i]
	}
	q := round(gained, weights.ActivationMax)
	step := q.step * factor
	y := make([]float32, l.Out)
	for out := range y {
		var dot int32
		for in, v := range q.ints {
			dot += v * int32(l.At(in, out))
		}
		y[out] = float32(float32(float32(dot)*step)*l.Step[out]) + l.Bias[out]
	}
	return y
}

// attend returns one head's mix of the values at every position so far.
func (c *referenceCache) attend(layer, head int, query rounded) []float32 {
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
	var total float32 // exact: a sum of integers below 2^24
	shares := make([]float32, c.Len())
	for p, score := range scores {
		e := weights.ExpTable()[nearest(min(top-score, weights.ExpLast))]
		total += e
		shares[p] = e * c.positions[p][layer].values[head].step
	}
	q := round(shares, weights.ShareMax)
	step := q.step / total
	mixed := make([]float32, len(query.ints))
	for i := range mixed {
		var dot int32
		for p, share := range q.ints {
			dot += share * c.positions[p][layer].values[head].ints[i]
		}
		mixed[i] = float32(dot) * step
	}
	return mixed
}

func gelu(x []float32) []float32 {
	for i, v := range x {
		index := nearest(min(max(v*weights.GateSteps, -weights.GateZero), weights.GateZero))
		x[i] = v * weights.GateTable()[index+weights.GateZero]
	}
	return x
}

func add(x, y []float32) {
	for i := range x {
		x[i] += y[i]
	}
}
