package checkpoint

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/occ/occ/internal/tinyllm"
	"github.com/occ/occ/predictor/llm/internal/engine"
)

const whole = "model.safetensors"

type (
	object  = map[string]any
	files   = map[string][]byte
	tensors = map[string]*tinyllm.Tensor
)

func write(tb testing.TB, f files) string {
	dir := tb.TempDir()
	for name, data := range f {
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o644); err != nil {
			tb.Fatal(err)
		}
	}
	return dir
}

func withHeader(header string, body int) []byte {
	return slices.Concat(binary.LittleEndian.AppendUint64(nil, uint64(len(header))), []byte(header), make([]byte, body))
}

func TestErrorsNameTheFileAndTheCause(t *testing.T) {
	configured := func(key string, value any) files {
		return tinyllm.Files(tinyllm.Options{Config: map[string]any{key: value}})
	}
	llama := func(key string, value any) files {
		return tinyllm.Files(tinyllm.Options{Llama: true, Padding: len(tinyllm.Lacking), Config: object{key: value}})
	}
	holding := func(dtype string, v float64) files {
		return tinyllm.Files(tinyllm.Options{Dtype: dtype, Edit: func(all tensors) { all["h.1.mlp.c_fc.weight"].Values[9] = float32(v) }})
	}
	changed := func(shards int, change func(files)) files {
		f := tinyllm.Files(tinyllm.Options{Shards: shards})
		change(f)
		return f
	}
	replaced := func(data []byte) files { return changed(1, func(f files) { f[whole] = data }) }
	good := tinyllm.Files(tinyllm.Options{})[whole]
	const shard, index = "model-00002-of-00002.safetensors", whole + ".index.json"

	for _, c := range []struct {
		files       files
		file, cause string
	}{
		{changed(1, func(f files) { delete(f, "config.json") }), "config.json", "open"},
		{configured("n_embd", "wide"), "config.json", "n_embd"},
		{configured("model_type", "mistral"), "config.json", "mistral"},
		{llama("rope_scaling", object{"rope_type": "llama3", "factor": 8}), "config.json", `rope_scaling is of the type "llama3", but scaled rotary`},
		{llama("rope_scaling", object{"type": "linear", "factor": 2}), "config.json", "scaled rotary"},
		{llama("rope_scaling", object{"factor": 2}), "config.json", "scaled rotary"},
		{llama("rope_parameters", object{"rope_type": "yarn"}), "config.json", `rope_parameters is of the type "yarn"`},
		{llama("partial_rotary_factor", 0.5), "config.json", "partial_rotary_factor"},
		{llama("rope_interleaved", true), "config.json", "rope_interleaved"},
		{llama("rope_theta", -1), "config.json", "rope_theta"},
		{llama("hidden_act", "gelu"), "config.json", "hidden_act"},
		{llama("attention_bias", true), "config.json", "attention_bias"},
		{llama("mlp_bias", true), "config.json", "mlp_bias"},
		{llama("num_attention_heads", 0), "config.json", "num_attention_heads"},
		{llama("num_key_value_heads", 3), "config.json", "num_key_value_heads"},
		{tinyllm.Files(tinyllm.Options{Llama: true, Heads: 4, KeyHeads: 3}), "config.json", "does not divide"},
		{llama("head_dim", 7), "config.json", "even"},
		{llama("rms_norm_eps", 0), "config.json", "rms_norm_eps"},
		{configured("model_type", "llama"), "config.json", "too many weights: the network has 6478 million, and the limit is 2000 million"},
		{llama("num_key_value_heads", 2), whole, "k_proj"},
		{llama("num_hidden_layers", 1), whole, "beyond the 1 layers"},
		{llama("tie_word_embeddings", false), whole, "lm_head.weight"},
		{tinyllm.Files(tinyllm.Options{Llama: true, Padding: 3, Edit: func(all tensors) { all["norm.weight"].Values[0] = 2000 }}), whole, "±1024"},
		{configured("activation_function", "relu"), "config.json", "relu"},
		{configured("add_cross_attention", true), "config.json", "add_cross_attention"},
		{configured("eos_token_id", []string{"end"}), "config.json", "eos_token_id"},
		{tinyllm.Files(tinyllm.Options{Edit: func(all tensors) { all["transformer.wte.weight"] = all["wte.weight"] }}), whole, "has both"},
		{configured("n_head", 5), "config.json", "does not divide"},
		{configured("n_head", 0), "config.json", "n_head"},
		{configured("n_layer", 1<<30), "config.json", "n_layer"},
		{configured("layer_norm_epsilon", 0), "config.json", "layer_norm_epsilon"},
		{configured("vocab_size", 100), "config.json", "the tokenizer has"},
		{configured("vocab_size", 4_000_000), whole, "shape"},
		{configured("n_embd", 8192), whole, "shape"},
		{configured("n_layer", 3), whole, "h.2.ln_1.weight"},
		{configured("n_layer", 1), whole, "beyond the 1 layers"},
		{configured("tie_word_embeddings", false), whole, "lm_head.weight"},
		{holding("F32", math.NaN()), whole, "NaN"},
		{holding("F16", math.Inf(-1)), whole, "-Inf"},
		{holding("BF16", 1e9), whole, "h.1.mlp.c_fc.weight"},
		{replaced(nil), whole, "cut short"},
		{replaced(good[:100]), whole, "cut short"},
		{replaced(good[:len(good)-1]), whole, "cut short"},
		{replaced(binary.LittleEndian.AppendUint64(nil, maxHeader)), whole, "cut short"},
		{replaced([]byte("<!DOCTYPE html>")), whole, "not a safetensors file"},
		{replaced([]byte("version 1 of a pointer")), whole, "Git LFS"},
		{replaced(withHeader("{", 0)), whole, "damaged header"},
		{replaced(withHeader(`{"a":{"data_offsets":[-8,0]}}`, 8)), whole, "offsets"},
		{replaced(withHeader(`{"a":{"data_offsets":[0,8]},"b":{"data_offsets":[0,8]}}`, 8)), whole, "do not fit"},
		{replaced(withHeader(`{"wte.weight":{"dtype":"F32","shape":[281,32],"data_offsets":[0,8]}}`, 8)), whole, "has 8 bytes"},
		{replaced(bytes.ReplaceAll(good, []byte(`"F32"`), []byte(`"I32"`))), whole, "I32"},
		{changed(1, func(f files) { delete(f, whole) }), whole, "open"},
		{changed(1, func(f files) { f["pytorch_model.bin"] = nil; delete(f, whole) }), whole, "save_pretrained"},
		{changed(2, func(f files) { delete(f, shard) }), shard, "open"},
		{changed(2, func(f files) { f[shard] = f[shard][:5000] }), shard, "cut short"},
		{changed(2, func(f files) { f[index] = []byte(`{"weight_map":{"a":"../b"}}`) }), index, "outside the folder"},
		{changed(2, func(f files) { f[index] = []byte(`{}`) }), index, "missing"},
	} {
		dir := write(t, c.files)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := Load(dir, tinyllm.Vocab)
		runtime.ReadMemStats(&after)
		for _, part := range []string{filepath.Join(dir, c.file), c.cause} {
			if !strings.Contains(fmt.Sprint(err), part) {
				t.Errorf("got %v, want an error with %q", err, part)
			}
		}
		if used := after.TotalAlloc - before.TotalAlloc; used > 4<<20 {
			t.Errorf("%d bytes were allocated before %v", used, err)
		}
	}
}

func TestFromHalf(t *testing.T) {
	for half, want := range map[uint32]float64{
		0: 0, 1: 0x1p-24, 0x83ff: -0x3ffp-24, 0x400: 0x1p-14, 0x3c00: 1, 0xc100: -2.5, 0x7bff: 65504, 0x7c00: math.Inf(1),
	} {
		if got := fromHalf(half); float64(got) != want {
			t.Errorf("%#x is %g, want %g", half, got, want)
		}
	}
}

// FuzzLoad holds that a checkpoint is either refused by name or gives finite logits.
func FuzzLoad(f *testing.F) {
	for i, dtype := range []string{"F32", "F16", "BF16"} {
		seed := tinyllm.Files(tinyllm.Options{
			Width: 2 + i, Heads: 1, Layers: 1, Window: 4, Dtype: dtype, Extreme: i > 0, Config: map[string]any{"bos_token_id": 0},
		})
		f.Add(seed["config.json"], seed[whole])
		f.Add(seed["config.json"], seed[whole][:len(seed[whole])/2])
		f.Add([]byte("{}"), seed[whole])
	}
	llama := tinyllm.Files(tinyllm.Options{Llama: true, Width: 4, Layers: 1, Window: 4, Extreme: true, Config: object{"bos_token_id": 0}})
	f.Add(llama["config.json"], llama[whole])
	f.Fuzz(func(t *testing.T, config, model []byte) {
		dir := write(t, files{"config.json": config, whole: model})
		w, err := Load(dir, 16)
		if err != nil {
			if !strings.Contains(err.Error(), dir) {
				t.Fatalf("the error names no file: %v", err)
			}
			return
		}
		e, logits := engine.Reference{Weights: w}, make([]float32, 3*w.Vocab)
		if err := e.Run(engine.Batch{Cache: e.NewCache(), Tokens: []int32{int32(w.Start), 1, 15}, Logits: logits}); err != nil {
			t.Fatal(err)
		}
		if i := slices.IndexFunc(logits, func(v float32) bool { return !(math.Abs(float64(v)) <= math.MaxFloat32) }); i >= 0 {
			t.Fatalf("logit %d is %g", i, logits[i])
		}
	})
}
