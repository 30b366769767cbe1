package checkpoint

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/occ/occ/predictor/llm/internal/weights"
)

// Limits on a network, far above GPT-2 XL. Together they keep every float32 of
// the arithmetic finite.
const (
	maxWidth     = 1 << 13
	maxInner     = 1 << 15
	maxLayers    = 1 << 8
	maxRows      = 1 << 22 // of an embedding
	maxMagnitude = 1 << 16
)

// minWindow leaves room to restart with half a window and go on.
const minWindow = 4

// config is what matters of config.json.
type config struct {
	ModelType      string   `json:"model_type"`
	Activation     string   `json:"activation_function"`
	Vocab          int      `json:"vocab_size"`
	Positions      int      `json:"n_positions"`
	Width          int      `json:"n_embd"`
	Inner          int      `json:"n_inner"`
	Heads          int      `json:"n_head"`
	Layers         int      `json:"n_layer"`
	Begin          tokenIDs `json:"bos_token_id"`
	End            tokenIDs `json:"eos_token_id"`
	Epsilon        float64  `json:"layer_norm_epsilon"`
	Tied           bool     `json:"tie_word_embeddings"`
	ScaleByHead    bool     `json:"scale_attn_weights"`
	ScaleByLayer   bool     `json:"scale_attn_by_inverse_layer_idx"`
	CrossAttention bool     `json:"add_cross_attention"`
}

// tokenIDs is one number or a list of them.
type tokenIDs []int

func (ids *tokenIDs) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	if data[0] != '[' {
		data = slices.Concat([]byte("["), data, []byte("]"))
	}
	return json.Unmarshal(data, (*[]int)(ids))
}

// VocabSize returns the number of symbols that the checkpoint in dir has rows for.
func VocabSize(dir string) (int, error) {
	c, err := readConfig(filepath.Join(dir, "config.json"))
	return c.Vocab, err
}

func readConfig(path string) (config, error) {
	// A missing or null entry has the default of Hugging Face's GPT2Config.
	c := config{
		ModelType: "gpt2", Activation: "gelu_new", Vocab: 50257, Positions: 1024, Width: 768, Heads: 12, Layers: 12,
		Begin: tokenIDs{50256}, End: tokenIDs{50256}, Epsilon: 1e-5, Tied: true, ScaleByHead: true,
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return c, err
	}
	if err = json.Unmarshal(data, &c); err == nil {
		if c.Inner == 0 {
			c.Inner = 4 * c.Width
		}
		err = c.check()
	}
	if err != nil {
		return c, fmt.Errorf("%s: %w", path, err)
	}
	return c, nil
}

func (c config) check() error {
	if c.ModelType != "gpt2" {
		return fmt.Errorf("model_type is %q, but only \"gpt2\" is supported", c.ModelType)
	}
	// These are three names of one function.
	if !slices.Contains([]string{"gelu_new", "gelu_pytorch_tanh", "gelu_fast"}, c.Activation) {
		return fmt.Errorf("activation_function is %q, but only \"gelu_new\" is supported", c.Activation)
	}
	for _, field := range []struct {
		name               string
		value, least, most int
	}{
		{"vocab_size", c.Vocab, 2, maxRows},
		{"n_positions", c.Positions, minWindow, maxRows},
		{"n_embd", c.Width, 1, maxWidth},
		{"n_inner", c.Inner, 1, maxInner},
		{"n_head", c.Heads, 1, c.Width},
		{"n_layer", c.Layers, 1, maxLayers},
	} {
		if field.value < field.least || field.value > field.most {
			return fmt.Errorf("%s is %d, but must be from %d to %d", field.name, field.value, field.least, field.most)
		}
	}
	switch {
	case c.Width%c.Heads != 0:
		return fmt.Errorf("n_head (%d) does not divide n_embd (%d)", c.Heads, c.Width)
	case c.Epsilon < 1e-20 || c.Epsilon > 1:
		return fmt.Errorf("layer_norm_epsilon is %g, but must be from 1e-20 to 1", c.Epsilon)
	case c.CrossAttention:
		return errors.New("add_cross_attention is not supported")
	}
	return nil
}

// network returns the shape of the network over the symbols of a tokenizer.
func (c config) network(t Tokenizer) (weights.Config, error) {
	n := weights.Config{
		Vocab: t.Size(), Window: min(c.Positions, weights.MaxWindow),
		Width: c.Width, Inner: c.Inner, Heads: c.Heads, Layers: c.Layers, Epsilon: c.Epsilon,
	}
	if n.Vocab > c.Vocab {
		return n, fmt.Errorf("vocab_size is %d, but the tokenizer has %d symbols: "+
			"use the tokenizer that the model was trained with, or call resize_token_embeddings before saving it", c.Vocab, n.Vocab)
	}
	for _, n.Start = range slices.Concat(c.Begin, c.End) {
		if n.Start >= 0 && n.Start < n.Vocab {
			return n, nil
		}
	}
	// Models that are trained with a smaller tokenizer often keep GPT-2's ids by mistake.
	for n.Start = range n.Vocab {
		if string(t.Bytes(n.Start)) == "<|endoftext|>" {
			return n, nil
		}
	}
	return n, fmt.Errorf("bos_token_id is %d and eos_token_id %d, but the tokenizer has %d symbols and no <|endoftext|>", c.Begin, c.End, n.Vocab)
}
