// Package checkpoint reads a Hugging Face folder with a GPT-2 or a Llama, and
// quantises its weights. Every error names the file at fault.
package checkpoint

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/occ/occ/predictor/llm/internal/weights"
)

const headName = "lm_head.weight"

// A Tokenizer is what a checkpoint must agree with.
type Tokenizer interface {
	Size() int
	Bytes(symbol int) []byte
}

// A Checkpoint is an open folder whose tensors have the shapes that its config promises.
type Checkpoint struct {
	Config weights.Config
	// Files are the paths of all that the weights depend on.
	Files []string
	// TiedButApart says that the config ties the head to the embedding, and yet both were saved.
	TiedButApart bool

	family  family
	spec    spec
	source  string // the file that lists the tensors
	open    []*os.File
	tensors map[string]*tensor
}

// Open reads the config and the headers of the checkpoint in dir.
func Open(dir string, t Tokenizer) (*Checkpoint, error) {
	path := filepath.Join(dir, "config.json")
	c := &Checkpoint{Files: []string{path}, tensors: map[string]*tensor{}}
	var err error
	if c.family, err = readConfig(path); err != nil {
		return nil, err
	}
	c.spec = c.family.spec()
	if c.Config, err = c.spec.network(t); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if err = c.readHeaders(dir); err == nil {
		err = c.checkShapes()
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// Close closes the checkpoint's files.
func (c *Checkpoint) Close() {
	for _, f := range c.open {
		f.Close()
	}
}

// Load quantises the checkpoint in dir, for a tokenizer of the given size.
func Load(dir string, vocab int) (*weights.Weights, error) {
	c, err := Open(dir, nameless(vocab))
	if err != nil {
		return nil, err
	}
	defer c.Close()
	return c.Quantise(context.Background())
}

// nameless is a tokenizer of which only the size is known.
type nameless int

func (n nameless) Size() int      { return int(n) }
func (nameless) Bytes(int) []byte { return nil }

func (c *Checkpoint) readHeaders(dir string) error {
	names, err := c.shards(dir)
	if err != nil {
		return err
	}
	for _, name := range names {
		f, err := os.Open(filepath.Join(dir, name))
		if err != nil {
			return err
		}
		c.open, c.Files = append(c.open, f), append(c.Files, f.Name())
		if err := readHeader(f, c.tensors); err != nil {
			return fmt.Errorf("%s: %w", f.Name(), err)
		}
	}
	return nil
}

// shards returns the names of the files that hold the tensors.
func (c *Checkpoint) shards(dir string) ([]string, error) {
	const whole = "model.safetensors"
	exists := func(name string) bool {
		_, err := os.Stat(filepath.Join(dir, name))
		return err == nil
	}
	c.source = filepath.Join(dir, whole)
	if exists(whole) {
		return []string{whole}, nil
	}
	if !exists(whole + ".index.json") {
		if exists("pytorch_model.bin") || exists("pytorch_model.bin.index.json") {
			return nil, fmt.Errorf("%s is missing, and pytorch_model.bin cannot be read: "+
				"load the model with transformers and call save_pretrained to convert it", c.source)
		}
		return []string{whole}, nil // opening it says what is wrong
	}
	c.source += ".index.json"
	c.Files = append(c.Files, c.source)
	data, err := os.ReadFile(c.source)
	if err != nil {
		return nil, err
	}
	var index struct {
		Files map[string]string `json:"weight_map"`
	}
	if err := json.Unmarshal(data, &index); err != nil {
		return nil, fmt.Errorf("%s: %w", c.source, err)
	}
	names := slices.Compact(slices.Sorted(maps.Values(index.Files)))
	for _, name := range names {
		if !filepath.IsLocal(name) {
			return nil, fmt.Errorf("%s: %q is outside the folder", c.source, name)
		}
	}
	return names, nil
}

// tie supplies the embedding or the head, if it was dropped as a duplicate. If
// both were saved, each keeps its own values, as in transformers: they are
// either equal, or were trained apart whatever the config says.
func (c *Checkpoint) tie() {
	embedding, head := c.tensors[c.spec.embedding], c.tensors[headName]
	c.TiedButApart = embedding != nil && head != nil
	c.tensors[c.spec.embedding], c.tensors[headName] = cmp.Or(embedding, head), cmp.Or(head, embedding)
}

// TieHead puts the embedding in place of a saved head that the config calls tied.
func (c *Checkpoint) TieHead() {
	if c.TiedButApart {
		c.tensors[headName], c.TiedButApart = c.tensors[c.spec.embedding], false
	}
}

// checkShapes runs before anything is allocated by the config's sizes.
func (c *Checkpoint) checkShapes() error {
	if c.spec.tied {
		c.tie()
	}
	var err error
	need := func(name string, shape ...int) {
		switch t := c.tensors[name]; {
		case err != nil:
		case t == nil:
			err = fmt.Errorf("%s: tensor %q is missing, which config.json asks for", c.source, name)
		default:
			err = t.check(shape)
		}
	}
	need(c.spec.embedding, c.spec.Vocab, c.spec.Width)
	need(headName, c.spec.Vocab, c.spec.Width)
	c.family.tensors(need)
	if extra := c.tensors[c.spec.beyond]; err == nil && extra != nil {
		return extra.errorf("is beyond the %d layers of config.json", c.spec.Layers)
	}
	return err
}
