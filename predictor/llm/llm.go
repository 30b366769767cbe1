// Package llm predicts text with a language model: SmolLM2, GPT-2, or a
// checkpoint of either family. It gives the same weights on every machine,
// whichever engine runs it.
//
// [Open] takes the name of a model, which it downloads on first use, or a
// Hugging Face checkpoint folder. The weights are quantised to 8 bits once and
// kept in the user's cache folder, which OCC_CACHE overrides.
//
// A predictor sees up to 2,048 tokens of context, or 1,024 with GPT-2. When those
// are full it goes on from the last half, so a text may be of any length.
//
// To add counts and a dictionary, give the model to ngram.WithBase. The end of
// the dictionary then becomes a prompt, which is computed once for all streams
// and packets.
package llm

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/occ/occ/internal/fetch"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/llm/internal/checkpoint"
	"github.com/occ/occ/predictor/llm/internal/engine"
	"github.com/occ/occ/predictor/llm/internal/queue"
	"github.com/occ/occ/predictor/llm/internal/store"
	"github.com/occ/occ/predictor/llm/internal/weights"
	"github.com/occ/occ/tokenizer"
)

// A Model is an open language model. It is a [predictor.Model]: any number of
// streams may use it at once. They share its weights, and the steps that they take at
// the same time run as one batch, which is faster and changes no bit.
type Model struct {
	name        string
	config      weights.Config
	tokenizer   tokenizer.Tokenizer
	fingerprint [32]byte
	kind        Engine
	fallback    error

	mu      sync.RWMutex  // held for reading while the weights are in use
	engine  engine.Engine // nil after Close
	weights *store.Weights

	pace    engine.Pace
	queue   *queue.Queue
	logits  *logitsPool
	streams atomic.Uint32 // made so far
}

// families has what differs between the families outside the network. Both strings are format.
var families = [...]struct {
	folderName string // describes a model that came from a folder
	label      string // starts the fingerprint
}{
	weights.GPT2:  {"checkpoint", "occ gpt2"},
	weights.Llama: {"llama-checkpoint", "occ llama"},
}

var errClosed = fmt.Errorf("llm: the model or predictor is closed: %w", fs.ErrClosed)

// Open opens "smollm2", "smollm2-360m", "gpt2" or "distilgpt2", and downloads it
// if need be. Anything else is the path of a checkpoint folder, such as "./gpt2".
// That holds config.json, with the model_type "llama" or "gpt2"; model.safetensors
// or its shards, in F32, F16 or BF16; and tokenizer.json, or vocab.json and
// merges.txt. The error for a checkpoint that is not supported names the cause.
//
// The context can cancel Open, and has no effect after it. The caller must
// close the model.
func Open(ctx context.Context, nameOrFolder string, opts ...Option) (*Model, error) {
	o, err := newOptions(opts)
	if err != nil {
		return nil, err
	}
	m, err := load(ctx, nameOrFolder, &o)
	if err != nil {
		return nil, fmt.Errorf("llm: %w", err)
	}
	if err := m.start(ctx, o); err != nil {
		return nil, errors.Join(fmt.Errorf("llm: %w", err), m.weights.Close())
	}
	return m, nil
}

// load returns a model that lacks only an engine, and settles which that is to be.
func load(ctx context.Context, nameOrFolder string, o *options) (_ *Model, err error) {
	m, folder := &Model{tokenizer: o.tokenizer, logits: new(logitsPool)}, nameOrFolder
	if slices.Contains(fetch.Names(), nameOrFolder) {
		if m.name = nameOrFolder; !fetch.IsGPT2(m.name) {
			if err := o.suit(weights.Llama); err != nil { // before a download that would be in vain
				return nil, err
			}
		}
		if folder, err = fetch.Model(ctx, m.name, o.progress); err != nil {
			return nil, err
		}
	} else if info, err := os.Stat(folder); err != nil {
		return nil, fmt.Errorf("%q is neither a model's name (%s) nor a folder: %w", folder, strings.Join(fetch.Names(), ", "), err)
	} else if !info.IsDir() {
		return nil, fmt.Errorf("%s is a file: give the checkpoint's folder", folder)
	}
	if m.tokenizer == nil {
		if m.tokenizer, err = readTokenizer(folder); err != nil {
			return nil, err
		}
	}
	c, err := checkpoint.Open(folder, m.tokenizer)
	if err != nil {
		return nil, err
	}
	defer c.Close()
	if err := o.suit(c.Config.Family); err != nil {
		return nil, err
	}
	if o.tieHead {
		c.TieHead()
	}
	if m.weights, err = store.Load(ctx, c); err != nil {
		return nil, err
	}
	family := families[c.Config.Family]
	m.config, m.name = c.Config, cmp.Or(m.name, family.folderName)
	m.fingerprint = sha256.Sum256(slices.Concat([]byte(family.label), m.weights.Sum[:], fingerprintOf(m.tokenizer)))
	return m, nil
}

// Tokenizer returns the tokenizer whose symbols the model predicts.
func (m *Model) Tokenizer() tokenizer.Tokenizer { return m.tokenizer }

// Fingerprint is a hash of the quantised weights, the tokenizer and the version
// of the arithmetic. It does not depend on the engine, or on where the model came from.
func (m *Model) Fingerprint() [32]byte { return m.fingerprint }

// Describe gives the model's name. For one that came from a folder it is
// "checkpoint" if that holds a GPT-2, and else "llama-checkpoint".
func (m *Model) Describe() predictor.Description { return predictor.Description{Name: m.name} }

// Close waits for any prediction in progress, and releases the weights and the
// engine. After it, the model and its predictors return an error that wraps
// [fs.ErrClosed]. Closing again does nothing.
func (m *Model) Close() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.engine == nil {
		return nil
	}
	err := m.engine.Close()
	m.engine = nil
	return errors.Join(err, m.weights.Close())
}

// use calls f with the engine, which stays open until f returns.
func (m *Model) use(f func(engine.Engine) error) error {
	m.mu.RLock()
	defer m.mu.RUnlock()
	if m.engine == nil {
		return errClosed
	}
	return f(m.engine)
}
