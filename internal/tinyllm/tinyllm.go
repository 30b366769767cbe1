// Package tinyllm writes small, seeded checkpoint folders for tests.
// The same options give the same files on every machine.
package tinyllm

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

// Options describe a checkpoint. The zero value is a valid one.
type Options struct {
	Seed uint64
	// Llama makes a Llama in place of a GPT-2. Like SmolLM2's, its tokenizer
	// splits digits, and its vocabulary lacks some bytes.
	Llama    bool
	KeyHeads int    // of a Llama; default 1
	HeadSize int    // of a Llama; default Width/Heads
	Width    int    // default 32
	Heads    int    // default 2
	Layers   int    // default 2
	Inner    int    // default 4*Width
	Window   int    // default 96
	Padding  int    // rows of the embedding beyond the tokenizer's Vocab
	Dtype    string // "F32" (default), "F16" or "BF16"
	Prefix   string // of the tensors' names, such as "transformer."
	Shards   int    // if above 1, the number of safetensors files
	Untied   bool   // the head has weights of its own
	// Extreme mixes in zero rows, denormal numbers, and the largest magnitudes that are accepted.
	Extreme bool
	// Flat gives every weight of a matrix the same magnitude, which makes the largest integer sums.
	Flat bool
	// SplitTokenizer writes vocab.json and merges.txt in place of tokenizer.json.
	SplitTokenizer bool
	// Config adds to or replaces the entries of config.json.
	Config map[string]any
	// Edit may change the tensors before they are written. Their names have no prefix.
	Edit func(tensors map[string]*Tensor)
}

// Varied is a set of GPT-2s that between them reach the corners of the arithmetic.
var Varied = map[string]Options{
	"plain":   {Seed: 1},
	"odd":     {Seed: 2, Width: 21, Heads: 3, Inner: 37, Layers: 3, Window: 71, Dtype: "F16"},
	"extreme": {Seed: 3, Extreme: true, Untied: true},
	"wild":    {Seed: 4, Extreme: true, Width: 35, Heads: 1, Layers: 3, Dtype: "BF16"},
	"flat":    {Seed: 5, Flat: true, Width: 8, Heads: 1, Inner: 2500, Layers: 1, Window: 20},
	"wide":    {Seed: 6, Width: 144, Heads: 2, Inner: 48, Layers: 1, Window: 140},
}

// VariedLlamas is like Varied. The window of "long llama" has more positions
// than one sum of attention may hold.
var VariedLlamas = map[string]Options{
	"plain llama":   {Llama: true, Seed: 7, Heads: 4, KeyHeads: 2, Prefix: "model.", Dtype: "BF16"},
	"odd llama":     {Llama: true, Seed: 8, Width: 21, Heads: 7, HeadSize: 6, Inner: 37, Layers: 3, Window: 71, Dtype: "F16"},
	"extreme llama": {Llama: true, Seed: 9, Extreme: true, Untied: true, KeyHeads: 2, Inner: 40, Window: 30},
	"long llama":    {Llama: true, Seed: 10, Width: 4, Heads: 1, Inner: 4, Layers: 1, Window: 1100},
}

// Theta is the base of a Llama's rotary positions.
const Theta = 1000

// Folder writes a checkpoint into a temporary folder and returns its path.
func Folder(tb testing.TB, o Options) string {
	tb.Helper()
	dir := tb.TempDir()
	if err := Write(dir, o); err != nil {
		tb.Fatal(err)
	}
	return dir
}

// Write writes a checkpoint into dir, which it creates if need be.
func Write(dir string, o Options) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	for name, data := range Files(o) {
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o644); err != nil {
			return err
		}
	}
	return nil
}

// Files returns the files of a checkpoint by name.
func Files(o Options) map[string][]byte {
	o.Width, o.Heads, o.Layers = cmp.Or(o.Width, 32), cmp.Or(o.Heads, 2), cmp.Or(o.Layers, 2)
	o.Inner, o.Window, o.Dtype = cmp.Or(o.Inner, 4*o.Width), cmp.Or(o.Window, 96), cmp.Or(o.Dtype, "F32")
	o.KeyHeads, o.HeadSize = cmp.Or(o.KeyHeads, 1), cmp.Or(o.HeadSize, o.Width/o.Heads)
	config := map[string]any{
		"model_type": "gpt2", "activation_function": "gelu_new", "layer_norm_epsilon": 1e-5,
		"n_embd": o.Width, "n_head": o.Heads, "n_layer": o.Layers, "n_inner": o.Inner, "n_positions": o.Window,
	}
	if o.Llama {
		config = map[string]any{
			"model_type": "llama", "hidden_act": "silu", "rms_norm_eps": 1e-5, "rope_theta": Theta, "rope_scaling": nil,
			"hidden_size": o.Width, "num_attention_heads": o.Heads, "num_key_value_heads": o.KeyHeads, "head_dim": o.HeadSize,
			"num_hidden_layers": o.Layers, "intermediate_size": o.Inner, "max_position_embeddings": o.Window,
		}
	}
	config["vocab_size"], config["tie_word_embeddings"] = o.symbols()+o.Padding, !o.Untied
	config["bos_token_id"], config["eos_token_id"] = o.symbols()-1, o.symbols()-1
	for key, value := range o.Config {
		config[key] = value
	}
	files := tokenizerFiles(o)
	files["config.json"] = marshal(config)

	tensors := makeTensors(o)
	if o.Edit != nil {
		o.Edit(tensors)
	}
	shards, index := map[string]map[string]*Tensor{}, map[string]string{}
	for i, name := range sortedNames(tensors) {
		file, stored := "model.safetensors", name
		if o.Shards > 1 {
			file = fmt.Sprintf("model-%05d-of-%05d.safetensors", i%o.Shards+1, o.Shards)
		}
		if name != "lm_head.weight" {
			stored = o.Prefix + name
		}
		if shards[file] == nil {
			shards[file] = map[string]*Tensor{}
		}
		shards[file][stored], index[stored] = tensors[name], file
	}
	for file, shard := range shards {
		files[file] = safetensors(shard, o.Dtype)
	}
	if o.Shards > 1 {
		files["model.safetensors.index.json"] = marshal(map[string]any{"weight_map": index})
	}
	return files
}

func marshal(v any) []byte {
	data, err := json.Marshal(v)
	if err != nil {
		panic(err)
	}
	return data
}
