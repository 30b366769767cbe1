package checkpoint

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/occ/occ/internal/tinyllm"
	"github.com/occ/occ/predictor/llm/internal/engine"
	"github.com/occ/occ/predictor/llm/internal/weights"
)

// textbook is GPT-2 in float64, with nothing folded or rounded.
type textbook struct {
	tensors
	weights.Config
	scoreScale func(layer int) float64
	qkv        map[int][][]float64 // of each layer, by position
}

func (m textbook) at(name string, i int) float64 { return float64(m.tensors[name].Values[i]) }

func (m textbook) norm(name string, x []float64) []float64 {
	var mean, square float64
	for _, v := range x {
		mean, square = mean+v/float64(len(x)), square+v*v/float64(len(x))
	}
	y := make([]float64, len(x))
	for i, v := range x {
		y[i] = (v-mean)/math.Sqrt(square-mean*mean+m.Epsilon)*m.at(name+".weight", i) + m.at(name+".bias", i)
	}
	return y
}

func (m textbook) linear(name string, x []float64) []float64 {
	y := make([]float64, len(m.tensors[name+".bias"].Values))
	for i, w := range m.tensors[name+".weight"].Values {
		y[i%len(y)] += x[i/len(y)] * float64(w)
	}
	for i := range y {
		y[i] += m.at(name+".bias", i)
	}
	return y
}

func softmax(x []float64) []float64 {
	top, sum := slices.Max(x), 0.0
	for _, v := range x {
		sum += math.Exp(v - top)
	}
	for i, v := range x {
		x[i] = math.Exp(v-top) / sum
	}
	return x
}

func (m textbook) attend(layer int, qkv []float64) []float64 {
	m.qkv[layer] = append(m.qkv[layer], qkv)
	mixed := make([]float64, m.Width)
	for first := 0; first < m.Width; first += m.HeadSize {
		scores := make([]float64, len(m.qkv[layer]))
		for p, past := range m.qkv[layer] {
			for i := first; i < first+m.HeadSize; i++ {
				scores[p] += qkv[i] * past[m.Width+i] * m.scoreScale(layer)
			}
		}
		for p, share := range softmax(scores) {
			for i := first; i < first+m.HeadSize; i++ {
				mixed[i] += share * m.qkv[layer][p][2*m.Width+i]
			}
		}
	}
	return mixed
}

// step returns the chances of the next token.
func (m textbook) step(token, position int, head string) []float64 {
	x := make([]float64, m.Width)
	for i := range x {
		x[i] = m.at("wte.weight", token*m.Width+i) + m.at("wpe.weight", position*m.Width+i)
	}
	for layer := range m.Layers {
		b := gpt2Block(layer)
		for i, v := range m.linear(b+"attn.c_proj", m.attend(layer, m.linear(b+"attn.c_attn", m.norm(b+"ln_1", x)))) {
			x[i] += v
		}
		hidden := m.linear(b+"mlp.c_fc", m.norm(b+"ln_2", x))
		for i, v := range hidden {
			hidden[i] = v / 2 * (1 + math.Tanh(math.Sqrt(2/math.Pi)*(v+0.044715*v*v*v)))
		}
		for i, v := range m.linear(b+"mlp.c_proj", hidden) {
			x[i] += v
		}
	}
	x, logits := m.norm("ln_f", x), make([]float64, m.Vocab)
	for i, w := range m.tensors[head].Values[:m.Vocab*m.Width] {
		logits[i/m.Width] += x[i%m.Width] * float64(w)
	}
	return softmax(logits)
}

func TestQuantisedNetworkIsCloseToTheTextbook(t *testing.T) {
	usual := func(int) float64 { return 0.25 }
	for i, c := range []struct {
		options    tinyllm.Options
		scoreScale func(layer int) float64
	}{
		{tinyllm.Options{}, usual},
		{tinyllm.Options{Dtype: "F16", Untied: true, Padding: 3}, usual},
		{tinyllm.Options{Dtype: "BF16", Width: 48, Heads: 3, Inner: 37}, usual},
		{tinyllm.Options{Config: map[string]any{"scale_attn_weights": false}}, func(int) float64 { return 1 }},
		{tinyllm.Options{Config: map[string]any{"scale_attn_by_inverse_layer_idx": true}}, func(l int) float64 { return 0.25 / float64(l+1) }},
	} {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			want := textbook{scoreScale: c.scoreScale, qkv: map[int][][]float64{}}
			c.options.Edit = func(all tensors) { want.tensors = all }
			w, err := Load(tinyllm.Folder(t, c.options), tinyllm.Vocab)
			if err != nil {
				t.Fatal(err)
			}
			want.Config = w.Config
			head := map[bool]string{false: "wte.weight", true: "lm_head.weight"}[c.options.Untied]

			checkDivergence(t, w, func(token, position int) []float64 { return want.step(token, position, head) })
		})
	}
}

// checkDivergence compares the reference engine's chances with those that step gives.
func checkDivergence(t *testing.T, w *weights.Weights, step func(token, position int) []float64) {
	const n = 20
	e := engine.Reference{Weights: w}
	cache, logits, got, divergence := e.NewCache(), make([]float32, w.Vocab), make([]float64, w.Vocab), 0.0
	for position := range n {
		token := (w.Start + position*13) % w.Vocab
		if err := e.Run(engine.Batch{Cache: cache, Tokens: []int32{int32(token)}, Logits: logits}); err != nil {
			t.Fatal(err)
		}
		for i, v := range logits {
			got[i] = float64(v)
		}
		softmax(got)
		for i, p := range step(token, position) {
			divergence += p * math.Log2(p/got[i]) / n
		}
	}
	t.Logf("%.5f bits/token", divergence)
	if !(divergence < 0.002) {
		t.Error("the divergence is too large")
	}
}

func TestDotProductsFitInt32(t *testing.T) {
	w, err := Load(tinyllm.Folder(t, tinyllm.Varied["flat"]), tinyllm.Vocab)
	if err != nil {
		t.Fatal(err)
	}
	l := &w.Blocks[0].Down
	for out := range l.Out {
		sum := 0
		for in := range l.In {
			sum += max(int(l.At(in, out)), -int(l.At(in, out)))
		}
		// The lower limit shows that this checkpoint does reach for the bound.
		if sum > weights.ColumnMax || sum < weights.ColumnMax*9/10 {
			t.Errorf("output %d's weights add up to %d, want a little under %d", out, sum, weights.ColumnMax)
		}
	}
}
