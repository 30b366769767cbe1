package llm

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/occ/occ/internal/tinyllm"
	"github.com/occ/occ/predictor/llm/internal/weights"
	"github.com/occ/occ/predictor/predictortest"
	"github.com/occ/occ/tokenizer"
)

// TestGolden pins the format: the quantiser, the network, the window and the
// softmax, on whatever CPU runs it. If it must change, so must weights.Version.
func TestGolden(t *testing.T) {
	want := map[string]string{
		"extreme": "201dba3ced9abe6b 941d241028dfd1ef",
		"flat":    "45f72aa182ed56d1 79a264b27fb5e80c",
		"odd":     "6ee66a6ff697d14e 1b4ccb79687c55d0",
		"plain":   "0f40ee3d39b57b11 f3541c5fd8129759",
		"wide":    "1cc5342e6b8642c9 3fe0dbb375d13ebd",
		"wild":    "722cdf8276d5e545 a14689503035bb01",

		"extreme llama": "81e2921fc17f3c0b f6598316aabb1f44",
		"long llama":    "2c8690a5aea23d29 99a55f13327774a5",
		"odd llama":     "f52b1ac48af9386b 0742ee15fce7ddb7",
		"plain llama":   "8b2e0ac7393dcd6f ffaef598b772e68c",
	}
	checkpoints := maps.Clone(tinyllm.Varied)
	maps.Copy(checkpoints, tinyllm.VariedLlamas)
	for _, name := range slices.Sorted(maps.Keys(checkpoints)) {
		m := openTiny(t, checkpoints[name])
		hash, p := sha256.New(), mustPredictor(t, m)
		for i := range m.config.Window + 5 {
			if err := binary.Write(hash, binary.LittleEndian, mustPredict(t, p)); err != nil {
				t.Fatal(err)
			}
			mustObserve(t, p, i*i%m.config.Vocab)
		}
		if got := fmt.Sprintf("%.8x %.8x", m.Fingerprint(), hash.Sum(nil)); got != want[name] {
			t.Errorf("fingerprint and weights of %q: %q, want %q", name, got, want[name])
		}
	}
}

func TestConformance(t *testing.T) {
	for _, llama := range []bool{false, true} {
		if err := predictortest.TestModel(openTiny(t, tinyllm.Options{Llama: llama, Width: 8})); err != nil {
			t.Error(err)
		}
	}
}

func TestFingerprint(t *testing.T) {
	base := openTiny(t, tinyllm.Options{})
	if name := base.Describe().Name; name != "checkpoint" {
		t.Errorf("a folder is described as %q", name)
	}
	for name, c := range map[string]struct {
		options tinyllm.Options
		same    bool
	}{
		"prefix":          {tinyllm.Options{Prefix: "transformer."}, true},
		"shards":          {tinyllm.Options{Shards: 3}, true},
		"split tokenizer": {tinyllm.Options{SplitTokenizer: true}, true},
		"padding":         {tinyllm.Options{Padding: 7}, true},
		"stale start ids": {tinyllm.Options{Config: map[string]any{"bos_token_id": 50256, "eos_token_id": nil}}, true},
		"seed":            {tinyllm.Options{Seed: 1}, false},
		"untied":          {tinyllm.Options{Untied: true}, false},
		"heads":           {tinyllm.Options{Heads: 4}, false},
		"start":           {tinyllm.Options{Config: map[string]any{"bos_token_id": 10}}, false},
		"epsilon":         {tinyllm.Options{Config: map[string]any{"layer_norm_epsilon": 1e-3}}, false},
	} {
		if same := openTiny(t, c.options).Fingerprint() == base.Fingerprint(); same != c.same {
			t.Errorf("%s: the same fingerprint is %t, want %t", name, same, c.same)
		}
	}
	dir := tinyllm.Folder(t, tinyllm.Options{})
	if mustOpen(t, dir, WithEngine(Native), WithTokenizer(base.Tokenizer())).Fingerprint() != base.Fingerprint() {
		t.Error("an equal tokenizer changes the fingerprint")
	}
	bare := struct{ tokenizer.Tokenizer }{base.Tokenizer()}
	m := mustOpen(t, dir, WithEngine(Native), WithTokenizer(bare))
	if m.Tokenizer() != bare {
		t.Error("the given tokenizer is not used")
	}
	if m.Fingerprint() == base.Fingerprint() {
		t.Error("a tokenizer that may split text otherwise must change the fingerprint")
	}
}

func TestOpenErrors(t *testing.T) {
	good := tinyllm.Folder(t, tinyllm.Options{})
	spoilt := func(name string) string {
		dir := tinyllm.Folder(t, tinyllm.Options{SplitTokenizer: name == "vocab.json"})
		if err := os.Truncate(filepath.Join(dir, name), 100); err != nil {
			t.Fatal(err)
		}
		return dir
	}
	for _, c := range []struct {
		path   string
		option Option
		want   string
	}{
		{"gpt3", WithThreads(1), "distilgpt2"},
		{filepath.Join(good, "config.json"), WithThreads(1), "is a file"},
		{t.TempDir(), WithThreads(1), "tokenizer.json"},
		{spoilt("tokenizer.json"), WithThreads(1), "tokenizer.json"},
		{spoilt("vocab.json"), WithThreads(1), "vocab.json"},
		{spoilt("model.safetensors"), WithThreads(1), "model.safetensors"},
		{good, WithThreads(0), "threads"},
		{good, WithEngine(9), "engine"},
		{good, WithTokenizer(nil), "tokenizer"},
		{good, WithTokenizer(tokenizer.Bytes{}), "bos_token_id"},
	} {
		_, err := Open(t.Context(), c.path, WithEngine(Native), c.option)
		for _, err := range []error{err, Pull(t.Context(), c.path, WithEngine(Native), c.option)} {
			wantError(t, err, c.want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Open(ctx, good); !errors.Is(err, context.Canceled) {
		t.Errorf("with a cancelled context: %v", err)
	}
}

func TestPullWarmsTheCache(t *testing.T) {
	cache := t.TempDir()
	t.Setenv("OCC_CACHE", cache)
	if err := Pull(t.Context(), tinyllm.Folder(t, tinyllm.Options{Width: 64, Inner: 8192, Layers: 1}), WithEngine(Native)); err != nil {
		t.Fatal(err)
	}
	if files, _ := filepath.Glob(filepath.Join(cache, "weights", fmt.Sprint("*.v", weights.Version))); len(files) != 1 {
		t.Errorf("the cache holds %q", files)
	}
}

func TestList(t *testing.T) {
	t.Setenv("OCC_CACHE", t.TempDir())
	entries, err := List()
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, e := range entries {
		if names = append(names, e.Name); e.Cached {
			t.Errorf("%s is said to be in an empty cache", e.Name)
		}
	}
	if !slices.Equal(names, []string{"gpt2", "distilgpt2", "smollm2", "smollm2-360m"}) {
		t.Errorf("List names %q", names)
	}
}
