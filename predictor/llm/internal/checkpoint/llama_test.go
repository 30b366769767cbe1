package checkpoint

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/occ/occ/internal/tinyllm"
	"github.com/occ/occ/predictor/llm/internal/engine"
	"github.com/occ/occ/predictor/llm/internal/weights"
)

const llamaVocab = tinyllm.Vocab - len(tinyllm.Lacking)

// textbookLlama is a Llama in float64, with nothing folded or rounded.
type textbookLlama struct {
	tensors
	weights.Config
	theta        float64
	keys, values map[int][][]float64 // of each layer, by position
}

func (m textbookLlama) norm(name string, x []float64) []float64 {
	square := 0.0
	for _, v := range x {
		square += v * v / float64(len(x))
	}
	y := make([]float64, len(x))
	for i, v := range x {
		y[i] = v / math.Sqrt(square+m.Epsilon) * float64(m.tensors[name+".weight"].Values[i])
	}
	return y
}

func (m textbookLlama) linear(name string, x []float64) []float64 {
	t := m.tensors[name+".weight"]
	y := make([]float64, t.Shape[0])
	for i, w := range t.Values {
		y[i/len(x)] += x[i%len(x)] * float64(w)
	}
	return y
}

func (m textbookLlama) rotate(x []float64, position int) []float64 {
	half := m.HeadSize / 2
	for head := range slices.Chunk(x, m.HeadSize) {
		for i := range half {
			z := complex(head[i], head[half+i]) * cmplx.Rect(1, float64(position)*math.Pow(m.theta, -float64(i)/float64(half)))
			head[i], head[half+i] = real(z), imag(z)
		}
	}
	return x
}

func (m textbookLlama) attend(layer, position int, x []float64) []float64 {
	name := llamaBlock(layer) + "self_attn."
	queries := m.rotate(m.linear(name+"q_proj", x), position)
	m.keys[layer] = append(m.keys[layer], m.rotate(m.linear(name+"k_proj", x), position))
	m.values[layer] = append(m.values[layer], m.linear(name+"v_proj", x))
	mixed := make([]float64, len(queries))
	for head := range m.Heads {
		own, shared, scores := head*m.HeadSize, head*m.KeyHeads/m.Heads*m.HeadSize, make([]float64, position+1)
		for p, key := range m.keys[layer] {
			for i := range m.HeadSize {
				scores[p] += queries[own+i] * key[shared+i] / math.Sqrt(float64(m.HeadSize))
			}
		}
		for p, share := range softmax(scores) {
			for i := range m.HeadSize {
				mixed[own+i] += share * m.values[layer][p][shared+i]
			}
		}
	}
	return m.linear(name+"o_proj", mixed)
}

// step returns the chances of the next token.
func (m textbookLlama) step(token, position int) []float64 {
	x := make([]float64, m.Width)
	for i := range x {
		x[i] = float64(m.tensors["embed_tokens.weight"].Values[token*m.Width+i])
	}
	for layer := range m.Layers {
		b := llamaBlock(layer)
		for i, v := range m.attend(layer, position, m.norm(b+"input_layernorm", x)) {
			x[i] += v
		}
		in := m.norm(b+"post_attention_layernorm", x)
		hidden := m.linear(b+"mlp.up_proj", in)
		for i, gate := range m.linear(b+"mlp.gate_proj", in) {
			hidden[i] *= gate / (1 + math.Exp(-gate))
		}
		for i, v := range m.linear(b+"mlp.down_proj", hidden) {
			x[i] += v
		}
	}
	head := "embed_tokens"
	if m.tensors[headName] != nil {
		head = "lm_head"
	}
	return softmax(m.linear(head, m.norm("norm", x))[:m.Vocab])
}

func TestQuantisedLlamaIsCloseToTheTextbook(t *testing.T) {
	for name, c := range map[string]struct {
		options tinyllm.Options
		theta   float64
	}{
		"grouped heads":    {tinyllm.Options{Heads: 4, KeyHeads: 2, Prefix: "model."}, tinyllm.Theta},
		"own head size":    {tinyllm.Options{Heads: 3, KeyHeads: 3, HeadSize: 6, Inner: 37, Untied: true, Padding: 2, Shards: 2}, tinyllm.Theta},
		"defaults":         {tinyllm.Options{KeyHeads: 2, Config: object{"rope_theta": nil, "head_dim": nil, "num_key_value_heads": nil}}, 10000},
		"transformers 5's": {tinyllm.Options{Config: object{"rope_theta": nil, "rope_parameters": object{"rope_type": "default", "rope_theta": 30}}}, 30},
	} {
		t.Run(name, func(t *testing.T) {
			want := textbookLlama{theta: c.theta, keys: map[int][][]float64{}, values: map[int][][]float64{}}
			c.options.Llama, c.options.Edit = true, func(all tensors) { want.tensors = all }
			w, err := Load(tinyllm.Folder(t, c.options), llamaVocab)
			if err != nil {
				t.Fatal(err)
			}
			want.Config = w.Config
			checkDivergence(t, w, want.step)
		})
	}
}

// everyByte is a tokenizer of a tiny Llama's size whose symbols are all single bytes.
type everyByte struct{}

func (everyByte) Size() int               { return tinyllm.Vocab }
func (everyByte) Bytes(symbol int) []byte { return []byte{byte(symbol)} }

func TestBytesWithoutARowGetTheMeanLogit(t *testing.T) {
	c, err := Open(tinyllm.Folder(t, tinyllm.Options{Llama: true}), everyByte{})
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	w, err := c.Quantise(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	e, logits := engine.Reference{Weights: w}, make([]float32, tinyllm.Vocab)
	if err := e.Run(engine.Batch{Cache: e.NewCache(), Tokens: []int32{int32(w.Start), int32(llamaVocab)}, Logits: logits}); err != nil {
		t.Fatal(err)
	}
	mean := 0.0
	for _, v := range logits[:llamaVocab] {
		mean += float64(v) / float64(llamaVocab)
	}
	for _, v := range logits[llamaVocab:] {
		if !(math.Abs(float64(v)-mean) < 0.01) {
			t.Errorf("the logit is %g, and the mean of the others %g", v, mean)
		}
	}
}

func TestCosSin(t *testing.T) {
	for turns := 0.0; turns < 400; turns += 0.0371 {
		wantSin, wantCos := math.Sincos(2 * math.Pi * math.Mod(turns, 1))
		if cos, sin := cosSin(turns); math.Hypot(cos-wantCos, sin-wantSin) > 1e-14 {
			t.Fatalf("%g turns give %g and %g, want %g and %g", turns, cos, sin, wantCos, wantSin)
		}
	}
}

func TestTheFirstPredictionIsNotRounded(t *testing.T) {
	want := textbookLlama{theta: tinyllm.Theta, keys: map[int][][]float64{}, values: map[int][][]float64{}}
	w, err := Load(tinyllm.Folder(t, tinyllm.Options{Llama: true, Heads: 4, KeyHeads: 2, Edit: func(all tensors) { want.tensors = all }}), llamaVocab)
	if err != nil {
		t.Fatal(err)
	}
	want.Config = w.Config
	last := make([]float64, w.Width)
	for i, v := range w.Opening(w.Layers) {
		last[i] = float64(v)
	}
	got := softmax(want.linear("embed_tokens", want.norm("norm", last)))
	for i, p := range want.step(w.Start, 0) {
		if math.Abs(got[i]/p-1) > 1e-3 {
			t.Fatalf("symbol %d has the chance %g, want %g", i, got[i], p)
		}
	}
}
