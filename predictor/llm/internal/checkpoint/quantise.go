package checkpoint

import (
	"context"
	"math"
	"slices"

	"github.com/occ/occ/predictor/llm/internal/weights"
)

// Quantise reads the tensors and returns the network that the engines run.
func (c *Checkpoint) Quantise(ctx context.Context) (*weights.Weights, error) {
	w, err := weights.New(c.Config)
	if err != nil {
		return nil, err
	}
	// One buffer holds each large tensor in turn, and a transposed copy of a layer.
	largest := w.Width * max(w.Vocab, 2*w.Inner, 2*w.QKVWidth())
	q := &quantiser{Checkpoint: c, ctx: ctx, buffer: make([]float32, largest)}
	q.embedding(w)
	c.family.quantise(q, w)
	if q.err != nil {
		return nil, q.err
	}
	return w, nil
}

// A quantiser keeps its first error, and reads zeros after it.
type quantiser struct {
	*Checkpoint
	ctx    context.Context
	buffer []float32
	err    error
}

func (q *quantiser) read(name string, values []float32) []float32 {
	if q.err == nil {
		q.err = q.ctx.Err()
	}
	if q.err == nil {
		q.err = q.tensors[name].read(values, q.spec.maxMagnitude)
	}
	if q.err != nil {
		clear(values)
	}
	return values
}

// vector reads a tensor of n values into new memory.
func (q *quantiser) vector(name string, n int) []float32 { return q.read(name, make([]float32, n)) }

// symbolRows reads the embedding or the head. A symbol that has no row in the
// checkpoint gets the mean of the others, so that it is unlikely and tells little.
func (q *quantiser) symbolRows(name string) []float32 {
	width, stored := q.Config.Width, min(q.Config.Vocab, q.spec.Vocab)
	all := q.buffer[:q.Config.Vocab*width]
	q.read(name, all[:stored*width])
	if stored == q.Config.Vocab {
		return all
	}
	sums := make([]float64, width)
	for row := range slices.Chunk(all[:stored*width], width) {
		for i, v := range row {
			sums[i] += float64(v)
		}
	}
	for row := range slices.Chunk(all[stored*width:], width) {
		for i, sum := range sums {
			row[i] = float32(sum / float64(stored))
		}
	}
	return all
}

func (q *quantiser) embedding(w *weights.Weights) {
	all := q.symbolRows(q.spec.embedding)
	for token := range w.Vocab {
		row, peak := all[token*w.Width:][:w.Width], weights.Tiny
		if w.Family == weights.GPT2 {
			centreRow(row)
		}
		for _, v := range row {
			if size := math.Abs(float64(v)); size > peak {
				peak = size
			}
		}
		w.TokenSteps[token] = float32(peak / math.MaxInt16)
		scale := math.MaxInt16 / peak
		for i, v := range row {
			w.Tokens[token*w.Width+i] = int16(math.RoundToEven(float64(v) * scale))
		}
	}
}

// head returns the last layer, before its norm is folded in. It is centred,
// because softmax ignores what all logits share, and that can be most of them.
func (q *quantiser) head() dense {
	d := dense{q.Config.Width, q.symbolRows(headName), make([]float64, q.Config.Vocab)}
	d.centre()
	return d
}

// attentionFactors returns a factor for each query, key and value of d. They
// multiply the scores by unit, and even out the sizes within a key at the
// expense of its queries, which have more bits.
func (q *quantiser) attentionFactors(d dense, unit float64) []float64 {
	const leastRatio = 1.0 / 16
	c, factors := q.Config, slices.Repeat([]float64{1}, q.Config.QKVWidth())
	for head := range c.KeyHeads {
		first, lengths := c.QueryWidth()+head*c.HeadSize, make([]float64, c.HeadSize)
		for i := range lengths {
			lengths[i] = d.length(first + i)
			if c.Family == weights.Llama { // two elements that rotate together need one factor
				lengths[i] = max(lengths[i], d.length(first+(i+c.HeadSize/2)%c.HeadSize))
			}
		}
		longest := max(slices.Max(lengths), weights.Tiny)
		for i, length := range lengths {
			ratio := max(length/longest, leastRatio)
			factors[first+i] = 1 / ratio
			for query := range c.Group() {
				factors[(head*c.Group()+query)*c.HeadSize+i] = unit * ratio
			}
		}
	}
	return factors
}
