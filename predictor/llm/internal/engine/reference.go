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
	position := r.Position(c.Len())
	c.positions = append(c.positions, make([]entry, r.Layers))
	x := make([]float32, r.Width)
	for i := range x {
		x[i] = float32(r.Tokens[token*r.Width+i]) * r.TokenSteps[token]
	}
	if r.Family == weights.GPT2 {
		add(x, position)
	}
	open := func(layer int) {
		if r.Family == weights.Llama && c.Len() == 1 {
			copy(x, r.Opening(layer))
		}
	}
	for layer := range r.Blocks {
		open(layer)
		b := &r.Blocks[layer]
		heads := slices.Collect(slices.Chunk(linear(&b.QKV, x, r.norm(x)), r.HeadSize))
		queries, keys, values := heads[:r.Heads], heads[r.Heads:][:r.KeyHeads], heads[r.Heads+r.KeyHeads:]
		if r.Family == weights.Llama {
			for _, head := range slices.Concat(queries, keys) {
				rotate(head, position)
			}
		}
		e := &c.positions[c.Len()-1][layer]
		for head := range r.KeyHeads {
			e.keys = append(e.keys, round(keys[head], weights.WeightMax))
			e.values = append(e.values, round(values[head], weights.WeightMax))
		}
		var mixed []float32
		for head, query := range queries {
			mixed = append(mixed, r.attend(c, layer, head/r.Group(), round(query, float32(r.QueryMax())))...)
		}
		add(x, linear(&b.Proj, mixed, 1))
		add(x, linear(&b.Down, r.activate(linear(&b.Up, x, r.norm(x))), 1))
	}
	open(r.Layers)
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

// norm returns the factor by which an RMS norm multiplies x. That is also the
// factor of GPT-2's layer norm, since the quantiser keeps the mean of x at 0.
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

// activate takes the outputs of Up to the inputs of Down.
func (r Reference) activate(x []float32) []float32 {
	y := make([]float32, r.Inner)
	for i := range y {
		index := nearest(min(max(x[i]*weights.GateSteps, -weights.GateZero), weights.GateZero)) + weights.GateZero
		if r.Family == weights.Llama {
			y[i] = x[i] * weights.SiLUTable()[index] * x[r.Inner+i]
		} else {
			y[i] = x[i] * weights.GELUTable()[index]
		}
	}
	return y
}

func add(x, y []float32) {
	for i := range x {
		x[i] += y[i]
	}
}
