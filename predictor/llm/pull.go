package llm

import (
	"context"
	"fmt"

	"github.com/occ/occ/internal/fetch"
)

// Pull does the slow part of [Open] in advance, so that Open then works offline
// and starts quickly. It downloads and quantises the model, and obtains and
// checks ONNX Runtime if the engine is [ONNX] or [CUDA].
func Pull(ctx context.Context, nameOrFolder string, opts ...Option) error {
	o, err := newOptions(opts)
	if err != nil {
		return err
	}
	if err := pull(ctx, nameOrFolder, o); err != nil {
		return fmt.Errorf("llm: %w", err)
	}
	return nil
}

func pull(ctx context.Context, nameOrFolder string, o options) error {
	m, err := load(ctx, nameOrFolder, &o)
	if err != nil {
		return err
	}
	defer m.weights.Close()
	if o.engine == Auto {
		return ctx.Err()
	}
	if err := m.start(ctx, o); err != nil {
		return err
	}
	return m.engine.Close()
}

// An Entry describes a model that [Open] knows by name.
type Entry struct {
	Name   string
	Folder string // where its checkpoint is, or will be
	Size   int64  // of the download, in bytes
	Cached bool   // whether it has been downloaded
}

// List returns the models that [Open] knows by name. It does not use the network.
func List() ([]Entry, error) {
	found, err := fetch.List()
	if err != nil {
		return nil, fmt.Errorf("llm: %w", err)
	}
	entries := make([]Entry, len(found))
	for i, e := range found {
		entries[i] = Entry(e)
	}
	return entries, nil
}
