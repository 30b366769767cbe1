package store

import (
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/occ/occ/internal/tinyllm"
	"github.com/occ/occ/predictor/llm/internal/checkpoint"
	"github.com/occ/occ/tokenizer"
)

// large is just large enough to be cached.
var large = tinyllm.Options{Width: 64, Inner: 8192, Layers: 1, Dtype: "BF16", Config: map[string]any{"bos_token_id": 0}}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// setup returns a checkpoint folder, an empty cache's folder of weights, and the right digest.
func setup(t *testing.T) (folder, cache string, want [32]byte) {
	folder, cache = tinyllm.Folder(t, large), t.TempDir()
	t.Setenv("OCC_CACHE", cache)
	return folder, filepath.Join(cache, "weights"), digest(t, folder)
}

func digest(t *testing.T, folder string) [32]byte {
	w, err := checkpoint.Load(folder, 256)
	must(t, err)
	return w.Digest()
}

// load checks the weights that Load returns, and returns the state of their file, if they have one.
func load(t *testing.T, folder string, want [32]byte) os.FileInfo {
	t.Helper()
	c, err := checkpoint.Open(folder, tokenizer.Bytes{})
	if err != nil {
		t.Error(err)
		return nil
	}
	defer c.Close()
	w, err := Load(t.Context(), c)
	if err != nil {
		t.Error(err)
		return nil
	}
	defer w.Close()
	w.Evict()
	if w.Sum != want || w.Digest() != want {
		t.Error("wrong weights")
	}
	if w.mapped == nil {
		return nil
	}
	e, _ := entryOf(c)
	info, _ := os.Stat(e.path)
	return info
}

func TestOneFileServesEveryLoad(t *testing.T) {
	folder, _, want := setup(t)
	var group sync.WaitGroup
	files := make([]os.FileInfo, 4)
	for i := range files {
		group.Go(func() { files[i] = load(t, folder, want) })
	}
	group.Wait()
	for _, file := range append(files, load(t, folder, want)) {
		if !os.SameFile(file, files[0]) {
			t.Error("the weights were not mapped, or were written again")
		}
	}
}

func TestDamageIsRepaired(t *testing.T) {
	folder, cache, want := setup(t)
	path := filepath.Join(cache, load(t, folder, want).Name())
	for name, damage := range map[string]func([]byte) []byte{
		"a weight":   func(data []byte) []byte { data[len(data)/2] ^= 1; return data },
		"the digest": func(data []byte) []byte { data[len(data)-10] ^= 1; return data },
		"cut":        func(data []byte) []byte { return data[:len(data)-1] },
		"tiny":       func(data []byte) []byte { return data[:3] },
		"empty":      func([]byte) []byte { return nil },
	} {
		data, err := os.ReadFile(path)
		must(t, err)
		must(t, os.WriteFile(path, damage(data), 0o644))
		if load(t, folder, want) == nil {
			t.Errorf("%s: the file was not made again", name)
		}
	}
}

func TestChangedFolderIsNoticedThoughSizesAndTimesAreKept(t *testing.T) {
	folder, _, want := setup(t)
	resetTimes := func() {
		for _, name := range []string{"config.json", "model.safetensors"} {
			must(t, os.Chtimes(filepath.Join(folder, name), time.Time{}, time.Unix(1, 0)))
		}
	}
	resetTimes()
	load(t, folder, want)
	tuned := large
	tuned.Seed++
	must(t, tinyllm.Write(folder, tuned))
	resetTimes()
	load(t, folder, digest(t, folder))
}

func TestWeightsThatIgnoredAHeadAreNotReused(t *testing.T) {
	folder, _, _ := setup(t)
	apart := large
	apart.Untied, apart.Config = true, map[string]any{"bos_token_id": 0, "tie_word_embeddings": true}
	must(t, tinyllm.Write(folder, apart))

	// Leave in the cache what release 1 made of this folder.
	c, err := checkpoint.Open(folder, tokenizer.Bytes{})
	must(t, err)
	defer c.Close()
	c.TiedButApart = false
	e, err := entryOf(c)
	must(t, err)
	tied, err := checkpoint.Load(tinyllm.Folder(t, large), 256)
	must(t, err)
	must(t, e.write(&Weights{Weights: tied, Sum: tied.Digest()}))

	load(t, folder, digest(t, folder))
}

func TestUnwritableCacheIsNotFatal(t *testing.T) {
	folder, cache, want := setup(t)
	must(t, os.WriteFile(cache, nil, 0o644)) // a file in the folder's place stops even root
	if load(t, folder, want) != nil {
		t.Error("the cache was written after all")
	}
}

func TestUnusedFilesArePruned(t *testing.T) {
	folder, cache, want := setup(t)
	must(t, os.MkdirAll(cache, 0o755))
	ages := map[string]time.Duration{"old.v1": 2 * maxAge, "recent.v1": maxAge / 2}
	for name, age := range ages {
		must(t, os.WriteFile(filepath.Join(cache, name), nil, 0o644))
		must(t, os.Chtimes(filepath.Join(cache, name), time.Time{}, time.Now().Add(-age)))
	}
	load(t, folder, want)
	for name, age := range ages {
		if _, err := os.Stat(filepath.Join(cache, name)); (err != nil) != (age > maxAge) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
