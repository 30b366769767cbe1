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

const (
	// maxLlamaWeights bounds a Llama, which takes a byte of memory for each
	// weight, and reads them all for each token.
	maxLlamaWeights = 2_000_000_000
	// maxLlamaMagnitude is lower than GPT-2's limit, because SwiGLU multiplies
	// two outputs. Trained weights stay far below it.
	maxLlamaMagnitude = 1 << 10
)

// llama is what matters of a Llama's config.json.
type llama struct {
	tokenSettings
	rotary
	Activation    string  `json:"hidden_act"`
	Vocab         int     `json:"vocab_size"`
	Positions     int     `json:"max_position_embeddings"`
	Width         int     `json:"hidden_size"`
	Inner         int     `json:"intermediate_size"`
	Heads         int     `json:"num_attention_heads"`
	KeyHeads      int     `json:"num_key_value_heads"`
	HeadSize      int     `json:"head_dim"`
	Layers        int     `json:"num_hidden_layers"`
	Epsilon       float64 `json:"rms_norm_eps"`
	Tied          bool    `json:"tie_word_embeddings"`
	AttentionBias bool    `json:"attention_bias"`
	MLPBias       bool    `json:"mlp_bias"`
}

func parseLlama(data []byte) (llama, error) {
	// A missing or null entry has the default of Hugging Face's LlamaConfig.
	c := llama{
		Activation: "silu", Vocab: 32000, Positions: 2048, Width: 4096, Inner: 11008, Heads: 32, Layers: 32,
		tokenSettings: tokenSettings{tokenIDs{1}, tokenIDs{2}}, rotary: rotary{Theta: 10000}, Epsilon: 1e-6,
	}
	err := json.Unmarshal(data, &c)
	c.KeyHeads, c.HeadSize = cmp.Or(c.KeyHeads, c.Heads), cmp.Or(c.HeadSize, c.Width/max(c.Heads, 1))
	return c, err
}

func (c llama) check() error {
	err := checkSizes(
		size{"vocab_size", c.Vocab, 2, maxRows},
		size{"max_position_embeddings", c.Positions, minWindow, math.MaxInt32},
		size{"hidden_size", c.Width, 1, maxWidth},
		size{"intermediate_size", c.Inner, 1, maxInner},
		size{"num_attention_heads", c.Heads, 1, maxWidth},
		size{"num_key_value_heads", c.KeyHeads, 1, c.Heads},
		size{"head_dim", c.HeadSize, 2, maxWidth / max(c.Heads, 1)},
		size{"num_hidden_layers", c.Layers, 1, maxLayers},
	)
	switch {
	case err != nil:
		return err
	case c.Activation != "silu" && c.Activation != "swish": // two names of one function
		return fmt.Errorf("hidden_act is %q, but only \"silu\" is supported", c.Activation)
	case c.Heads%c.KeyHeads != 0:
		return fmt.Errorf("num_key_value_heads (%d) does not divide num_attention_heads (%d)", c.KeyHeads, c.Heads)
	case c.HeadSize%2 != 0:
		return fmt.Errorf("head_dim is %d, but rotary positions need an even number", c.HeadSize)
	case c.AttentionBias:
		return errors.New("attention_bias is not supported")
	case c.MLPBias:
		return errors.New("mlp_bias is not supported")
	case c.weightCount() > maxLlamaWeights:
		return fmt.Errorf("too many weights: the network has %d million, and the limit is %d million",
			(c.weightCount()+999_999)/1_000_000, maxLlamaWeights/1_000_000)
	}
	return cmp.Or(checkEpsilon("rms_norm_eps", c.Epsilon), c.rotary.check())
}

// weightCount returns the number of weights in the linear layers, the head included.
func (c llama) weightCount() int64 {
	s := c.spec()
	block := int64(s.QKVWidth() + s.QueryWidth() + s.UpWidth() + s.Inner)
	return (int64(c.Layers)*block + int64(c.Vocab)) * int64(c.Width)
}

func (c llama) spec() spec {
	return spec{
		Config: weights.Config{
			Family: weights.Llama, Vocab: c.Vocab, Window: min(c.Positions, weights.MaxWindow), Width: c.Width, Inner: c.Inner,
			Heads: c.Heads, KeyHeads: c.KeyHeads, HeadSize: c.HeadSize, Layers: c.Layers, Epsilon: c.Epsilon,
		},
		starts: c.tokenSettings, tied: c.Tied, maxMagnitude: maxLlamaMagnitude,
		embedding: "embed_tokens.weight", beyond: llamaBlock(c.Layers) + "input_layernorm.weight",
	}
}

func llamaBlock(i int) string { return fmt.Sprintf("layers.%d.", i) }

func (c llama) tensors(need func(name string, shape ...int)) {
	queries, keys := c.Heads*c.HeadSize, c.KeyHeads*c.HeadSize
	need("norm.weight", c.Width)
	for i := range c.Layers {
		name := llamaBlock(i)
		need(name+"input_layernorm.weight", c.Width)
		need(name+"self_attn.q_proj.weight", queries, c.Width)
		need(name+"self_attn.k_proj.weight", keys, c.Width)
		need(name+"self_attn.v_proj.weight", keys, c.Width)
		need(name+"self_attn.o_proj.weight", c.Width, queries)
		need(name+"post_attention_layernorm.weight", c.Width)
		need(name+"mlp.gate_proj.weight", c.Inner, c.Width)
		need(name+"mlp.up_proj.weight", c.Inner, c.Width)
		need(name+"mlp.down_proj.weight", c.Width, c.Inner)
	}
}

func (c llama) quantise(q *quantiser, w *weights.Weights) {
	c.fillAngles(w)
	d := q.head()
	d.scaleInput(q.vector("norm.weight", c.Width))
	d.quantise(&w.Head, nil)
	start := newOpening(w)
	for i := 0; i < w.Layers && q.err == nil; i++ {
		start.store(i)
		c.block(q, &w.Blocks[i], llamaBlock(i), start)
	}
	start.store(w.Layers)
}

// block quantises one block, and takes the start symbol through it on the way.
func (c llama) block(q *quantiser, b *weights.Block, name string, start opening) {
	d := q.stacked(&b.QKV, name+"self_attn.", "q_proj", "k_proj", "v_proj")
	d.scaleInput(q.vector(name+"input_layernorm.weight", c.Width))
	d.quantise(&b.QKV, q.attentionFactors(d, 1/math.Sqrt(float64(c.HeadSize))))
	mixed := start.attend(d)

	d = q.stacked(&b.Proj, name+"self_attn.", "o_proj")
	d.quantise(&b.Proj, nil)
	start.add(d.apply(mixed))

	d = q.stacked(&b.Up, name+"mlp.", "gate_proj", "up_proj")
	d.scaleInput(q.vector(name+"post_attention_layernorm.weight", c.Width))
	// The gates shrink to the range of SiLUTable, and the values make up for it.
	d.quantise(&b.Up, slices.Concat(
		slices.Repeat([]float64{1.0 / weights.SiLUScale}, c.Inner), slices.Repeat([]float64{weights.SiLUScale}, c.Inner)))
	gated := start.gate(d)

	d = q.stacked(&b.Down, name+"mlp.", "down_proj")
	d.quantise(&b.Down, nil)
	start.add(d.apply(gated))
}

// stacked reads layers that have the same inputs as one layer of the shape of l.
func (q *quantiser) stacked(l *weights.Linear, prefix string, names ...string) dense {
	d := dense{l.In, q.buffer[:l.In*l.Out], make([]float64, l.Out)}
	rest := d.weights
	for _, name := range names {
		name = prefix + name + ".weight"
		rest = rest[len(q.read(name, rest[:int(q.tensors[name].Shape[0])*l.In])):]
	}
	return d
}
