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
	// One buffer holds each large tensor in turn.
	largest := w.Width * max(w.Vocab, w.Window, 2*w.Inner, 6*w.Width)
	q := quantiser{Checkpoint: c, ctx: ctx, buffer: make([]float32, largest)}
	q.embeddings(w)
	q.head(w)
	for i := 0; i < w.Layers && q.err == nil; i++ {
		q.block(&w.Blocks[i], i)
	}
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
		q.err = q.tensors[name].read(values)
	}
	if q.err != nil {
		clear(values)
	}
	return values
}

// embeddings centres every row. With Proj and Down centred too, the residual
// stream's mean is always 0, and a layer norm need not subtract it.
func (q *quantiser) embeddings(w *weights.Weights) {
	for row := range slices.Chunk(q.read("wpe.weight", w.Positions), w.Width) {
		centreRow(row)
	}
	all := q.read("wte.weight", q.buffer[:w.Vocab*w.Width])
	for token := range w.Vocab {
		row := all[token*w.Width:][:w.Width]
		peak := centreRow(row)
		w.TokenSteps[token] = float32(peak / math.MaxInt16)
		scale := math.MaxInt16 / peak
		for i, v := range row {
			w.Tokens[token*w.Width+i] = int16(math.RoundToEven(float64(v) * scale))
		}
	}
}

// centreRow subtracts the mean and returns the largest magnitude left, or Tiny.
func centreRow(row []float32) (peak float64) {
	sum := 0.0
	for _, v := range row {
		sum += float64(v)
	}
	mean, peak := float64(sum/float64(len(row))), weights.Tiny
	for i, v := range row {
		row[i] = flush(float64(v) - mean)
		if size := math.Abs(float64(row[i])); size > peak {
			peak = size
		}
	}
	return peak
}

func (q *quantiser) head(w *weights.Weights) {
	d := dense{w.Width, q.read("lm_head.weight", q.buffer[:w.Vocab*w.Width]), make([]float64, w.Vocab)}
	d.centre() // softmax ignores what all logits share, and in GPT-2 that is most of them
	q.foldNorm(d, "ln_f")
	d.quantise(&w.Head, nil)
}

func (q *quantiser) block(b *weights.Block, layer int) {
	name, width := blockName(layer), q.Config.Width

	d := q.dense(name+"attn.c_attn", &b.QKV)
	q.foldNorm(d, name+"ln_1")
	// The keys' bias adds the same to all of a query's scores, and the values'
	// passes through attention unchanged. Without them the cache's 8 bits go further.
	valueBias := make([]float32, width)
	for i := range valueBias {
		valueBias[i] = float32(d.bias[2*width+i])
	}
	clear(d.bias[width:])
	d.quantise(&b.QKV, q.attentionFactors(d, layer))

	d = q.dense(name+"attn.c_proj", &b.Proj)
	d.shiftInput(valueBias)
	d.centre()
	d.quantise(&b.Proj, nil)

	d = q.dense(name+"mlp.c_fc", &b.Up)
	q.foldNorm(d, name+"ln_2")
	d.quantise(&b.Up, nil)

	d = q.dense(name+"mlp.c_proj", &b.Down)
	d.centre()
	d.quantise(&b.Down, nil)
}

// attentionFactors returns a factor for each query, key and value. They put
// scores in the units of ExpTable, and even out the sizes within a key at the
// query's expense, which has more bits.
func (q *quantiser) attentionFactors(d dense, layer int) []float64 {
	width, size := q.Config.Width, q.Config.HeadSize()
	unit := float64(weights.ExpSteps)
	if q.config.ScaleByHead {
		unit /= math.Sqrt(float64(size))
	}
	if q.config.ScaleByLayer {
		unit /= float64(layer + 1)
	}
	factors := make([]float64, 3*width)
	for first := 0; first < width; first += size {
		longest := weights.Tiny
		for i := first; i < first+size; i++ {
			longest = max(longest, d.length(width+i))
		}
		for i := first; i < first+size; i++ {
			ratio := max(d.length(width+i)/longest, 1.0/16)
			factors[i], factors[width+i], factors[2*width+i] = unit*ratio, 1/ratio, 1
		}
	}
	return factors
}

// dense reads a layer of the shape of l, which the checkpoint stores as [in][out].
func (q *quantiser) dense(name string, l *weights.Linear) dense {
	n := l.In * l.Out
	stored := q.read(name+".weight", q.buffer[n:2*n])
	d := dense{l.In, q.buffer[:n], make([]float64, l.Out)}
	const strip = 16 // inputs, so that the transposition stays in the CPU's cache
	for first := 0; first < l.In; first += strip {
		for out := range l.Out {
			for in := first; in < min(first+strip, l.In); in++ {
				d.weights[out*l.In+in] = stored[in*l.Out+out]
			}
		}
	}
	for out, b := range q.read(name+".bias", make([]float32, l.Out)) {
		d.bias[out] = float64(b)
	}
	return d
}

// foldNorm moves the gain and bias of a layer norm into the layer after it.
func (q *quantiser) foldNorm(d dense, name string) {
	d.shiftInput(q.read(name+".bias", make([]float32, d.in)))
	d.scaleInput(q.read(name+".weight", make([]float32, d.in)))
}
