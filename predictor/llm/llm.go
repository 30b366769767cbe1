// Package gpt2 predicts text with GPT-2, and gives the same weights on every
// machine, whichever engine runs it.
//
// [Open] takes the name of a model, which it downloads on first use, or a
// Hugging Face checkpoint folder. The weights are quantised to 8 bits once and
// kept in the user's cache folder, which OCC_CACHE overrides.
//
// A predictor sees up to 1,024 tokens of context. When those are full it goes
// on from the last 512, so a text may be of any length.
package llm

import (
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

// A Model is an open GPT-2. It is a [predictor.Model]: any number of streams
// may use it at once. They share its weights, and the steps that they take at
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

var errClosed = fmt.Errorf("llm: the model or predictor is closed: %w", fs.ErrClosed)

// Open opens "gpt2" or "distilgpt2", and downloads it if need be. Anything else
// is the path of a checkpoint folder, such as "./gpt2". That holds config.json;
// model.safetensors or its shards, in F32, F16 or BF16; and tokenizer.json, or
// vocab.json and merges.txt.
//
// The context can cancel Open, and has no effect after it. The caller must
// close the model.
func Open(ctx context.Context, nameOrFolder string, opts ...Option) (*Model, error) {
	o, err := newOptions(opts)
	if err != nil {
		return nil, err
	}
	m, err := load(ctx, nameOrFolder, o)
	if err != nil {
		return nil, fmt.Errorf("llm: %w", err)
	}
	if err := m.start(ctx, o); err != nil {
		return nil, errors.Join(fmt.Errorf("llm: %w", err), m.weights.Close())
	}
	return m, nil
}

// load returns a model that lacks only an engine.
func load(ctx context.Context, nameOrFolder string, o options) (_ *Model, err error) {
	m, folder := &Model{name: "checkpoint", tokenizer: o.tokenizer, logits: new(logitsPool)}, nameOrFolder
	if slices.Contains(fetch.Names(), nameOrFolder) {
		m.name = nameOrFolder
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
	if o.tieHead {
		c.TieHead()
	}
	if m.weights, err = store.Load(ctx, c); err != nil {
		return nil, err
	}
	m.config = c.Config
	m.fingerprint = sha256.Sum256(slices.Concat([]byte("occ gpt2"), m.weights.Sum[:], fingerprintOf(m.tokenizer)))
	return m, nil
}

// Tokenizer returns the tokenizer whose symbols the model predicts.
func (m *Model) Tokenizer() tokenizer.Tokenizer { return m.tokenizer }

// Fingerprint is a hash of the quantised weights, the tokenizer and the version
// of the arithmetic. It does not depend on the engine, or on where the model came from.
func (m *Model) Fingerprint() [32]byte { return m.fingerprint }

// Describe gives the model's name, or "checkpoint" if it came from a folder.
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
