package checkpoint

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/occ/occ/predictor/llm/internal/weights"
)

// gpt2 is what matters of a GPT-2's config.json.
type gpt2 struct {
	tokenSettings
	Activation     string  `json:"activation_function"`
	Vocab          int     `json:"vocab_size"`
	Positions      int     `json:"n_positions"`
	Width          int     `json:"n_embd"`
	Inner          int     `json:"n_inner"`
	Heads          int     `json:"n_head"`
	Layers         int     `json:"n_layer"`
	Epsilon        float64 `json:"layer_norm_epsilon"`
	Tied           bool    `json:"tie_word_embeddings"`
	ScaleByHead    bool    `json:"scale_attn_weights"`
	ScaleByLayer   bool    `json:"scale_attn_by_inverse_layer_idx"`
	CrossAttention bool    `json:"add_cross_attention"`
}

func parseGPT2(data []byte) (gpt2, error) {
	// A missing or null entry has the default of Hugging Face's GPT2Config.
	c := gpt2{
		Activation: "gelu_new", Vocab: 50257, Positions: 1024, Width: 768, Heads: 12, Layers: 12,
		tokenSettings: tokenSettings{tokenIDs{50256}, tokenIDs{50256}}, Epsilon: 1e-5, Tied: true, ScaleByHead: true,
	}
	err := json.Unmarshal(data, &c)
	c.Inner = cmp.Or(c.Inner, 4*c.Width)
	return c, err
}

func (c gpt2) check() error {
	// These are three names of one function.
	if !slices.Contains([]string{"gelu_new", "gelu_pytorch_tanh", "gelu_fast"}, c.Activation) {
		return fmt.Errorf("activation_function is %q, but only \"gelu_new\" is supported", c.Activation)
	}
	err := checkSizes(
		size{"vocab_size", c.Vocab, 2, maxRows},
		size{"n_positions", c.Positions, minWindow, maxRows},
		size{"n_embd", c.Width, 1, maxWidth},
		size{"n_inner", c.Inner, 1, maxInner},
		size{"n_head", c.Heads, 1, c.Width},
		size{"n_layer", c.Layers, 1, maxLayers},
	)
	switch {
	case err != nil:
		return err
	case c.Width%c.Heads != 0:
		return fmt.Errorf("n_head (%d) does not divide n_embd (%d)", c.Heads, c.Width)
	case c.CrossAttention:
		return errors.New("add_cross_attention is not supported")
	}
	return checkEpsilon("layer_norm_epsilon", c.Epsilon)
}

func (c gpt2) spec() spec {
	return spec{
		Config: weights.Config{
			Family: weights.GPT2, Vocab: c.Vocab, Window: min(c.Positions, weights.Span), Width: c.Width, Inner: c.Inner,
			Heads: c.Heads, KeyHeads: c.Heads, HeadSize: c.Width / c.Heads, Layers: c.Layers, Epsilon: c.Epsilon,
		},
		starts: c.tokenSettings, tied: c.Tied, maxMagnitude: 1 << 16,
		embedding: "wte.weight", beyond: gpt2Block(c.Layers) + "ln_1.weight",
	}
}

func gpt2Block(i int) string { return fmt.Sprintf("h.%d.", i) }

func (c gpt2) tensors(need func(name string, shape ...int)) {
	layer := func(name string, shape ...int) {
		need(name+".weight", shape...)
		need(name+".bias", shape[len(shape)-1])
	}
	need("wpe.weight", c.Positions, c.Width)
	layer("ln_f", c.Width)
	for i := range c.Layers {
		layer(gpt2Block(i)+"ln_1", c.Width)
		layer(gpt2Block(i)+"attn.c_attn", c.Width, 3*c.Width)
		layer(gpt2Block(i)+"attn.c_proj", c.Width, c.Width)
		layer(gpt2Block(i)+"ln_2", c.Width)
		layer(gpt2Block(i)+"mlp.c_fc", c.Width, c.Inner)
		layer(gpt2Block(i)+"mlp.c_proj", c.Inner, c.Width)
	}
}

// quantise centres the positions, Proj and Down, as the embedding is centred.
// So the residual stream's mean is always 0, and a layer norm need not subtract it.
func (c gpt2) quantise(q *quantiser, w *weights.Weights) {
	for row := range slices.Chunk(q.read("wpe.weight", w.Positions), w.Width) {
		centreRow(row)
	}
	d := q.head()
	q.foldLayerNorm(d, "ln_f")
	d.quantise(&w.Head, nil)
	for i := 0; i < w.Layers && q.err == nil; i++ {
		c.block(q, &w.Blocks[i], i)
	}
}

func centreRow(row []float32) {
	sum := 0.0
	for _, v := range row {
		sum += float64(v)
	}
	mean := float64(sum / float64(len(row)))
	for i, v := range row {
		row[i] = flush(float64(v) - mean)
	}
}

func (c gpt2) block(q *quantiser, b *weights.Block, layer int) {
	name, width := gpt2Block(layer), c.Width

	d := q.transposed(name+"attn.c_attn", &b.QKV)
	q.foldLayerNorm(d, name+"ln_1")
	// The keys' bias adds the same to all of a query's scores, and the values'
	// passes through attention unchanged. Without them the cache's 8 bits go further.
	valueBias := make([]float32, width)
	for i := range valueBias {
		valueBias[i] = float32(d.bias[2*width+i])
	}
	clear(d.bias[width:])
	d.quantise(&b.QKV, q.attentionFactors(d, c.scoreUnit(layer)))

	d = q.transposed(name+"attn.c_proj", &b.Proj)
	d.shiftInput(valueBias)
	d.centre()
	d.quantise(&b.Proj, nil)

	d = q.transposed(name+"mlp.c_fc", &b.Up)
	q.foldLayerNorm(d, name+"ln_2")
	d.quantise(&b.Up, nil)

	d = q.transposed(name+"mlp.c_proj", &b.Down)
	d.centre()
	d.quantise(&b.Down, nil)
}

// scoreUnit returns the factor that puts a layer's scores in the units of ExpTable.
func (c gpt2) scoreUnit(layer int) float64 {
	unit := float64(weights.ExpSteps)
	if c.ScaleByHead {
		unit /= math.Sqrt(float64(c.Width / c.Heads))
	}
	if c.ScaleByLayer {
		unit /= float64(layer + 1)
	}
	return unit
}

// transposed reads a layer of the shape of l, which the checkpoint stores as [in][out].
func (q *quantiser) transposed(name string, l *weights.Linear) dense {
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
	for out, b := range q.vector(name+".bias", l.Out) {
		d.bias[out] = float64(b)
	}
	return d
}

// foldLayerNorm moves the gain and bias of a layer norm into the layer after it.
func (q *quantiser) foldLayerNorm(d dense, name string) {
	d.shiftInput(q.vector(name+".bias", d.in))
	d.scaleInput(q.vector(name+".weight", d.in))
}
