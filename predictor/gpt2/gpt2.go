// Package gpt2 predicts text with GPT-2, and gives the same weights on every
// machine, whichever engine runs it.
//
// It is a thin layer over package [llm], which also opens newer models and
// which new programs should use. The types of the two are the same.
package gpt2

import (
	"context"
	"slices"

	"github.com/occ/occ/internal/fetch"
	"github.com/occ/occ/predictor/llm"
	"github.com/occ/occ/tokenizer"
)

type (
	// A Model is an open GPT-2. Any number of streams may use it at once.
	Model = llm.Model
	// An Option configures [Open] or [Pull].
	Option = llm.Option
	// An Engine is a way to run the network. All give the same bits.
	Engine = llm.Engine
	// An Entry describes a model that [Open] knows by name.
	Entry = llm.Entry
)

// The engines, which [llm.Engine] describes.
const (
	Auto   = llm.Auto
	ONNX   = llm.ONNX
	CUDA   = llm.CUDA
	Native = llm.Native
)

// Open opens "gpt2" or "distilgpt2", and downloads it if need be, or else the
// checkpoint in a folder. See [llm.Open]. The caller must close the model.
func Open(ctx context.Context, nameOrFolder string, opts ...Option) (*Model, error) {
	return llm.Open(ctx, asFolder(nameOrFolder), opts...)
}

// Pull does the slow part of [Open] in advance. See [llm.Pull].
func Pull(ctx context.Context, nameOrFolder string, opts ...Option) error {
	return llm.Pull(ctx, asFolder(nameOrFolder), opts...)
}

// asFolder keeps the names that only package llm knows from starting a
// download: to this package they have always meant folders.
func asFolder(nameOrFolder string) string {
	if slices.Contains(fetch.Names(), nameOrFolder) && !fetch.IsGPT2(nameOrFolder) {
		return "./" + nameOrFolder
	}
	return nameOrFolder
}

// List returns the models that [Open] knows by name. It does not use the network.
func List() ([]Entry, error) {
	entries, err := llm.List()
	return slices.DeleteFunc(entries, func(e Entry) bool { return !fetch.IsGPT2(e.Name) }), err
}

// WithEngine chooses the engine. The default is [Auto]; any other never falls back.
func WithEngine(e Engine) Option { return llm.WithEngine(e) }

// WithThreads sets how many threads work on one batch. See [llm.WithThreads].
func WithThreads(n int) Option { return llm.WithThreads(n) }

// WithProgress reports downloads to f. See [llm.WithProgress].
func WithProgress(f func(file string, done, total int64)) Option { return llm.WithProgress(f) }

// WithRuntimeLibrary gives the path of the ONNX Runtime library. See [llm.WithRuntimeLibrary].
func WithRuntimeLibrary(path string) Option { return llm.WithRuntimeLibrary(path) }

// WithTiedHead reads a fine-tuned checkpoint as release 1 did. See [llm.WithTiedHead].
func WithTiedHead() Option { return llm.WithTiedHead() }

// WithTokenizer replaces the checkpoint's tokenizer. See [llm.WithTokenizer].
func WithTokenizer(t tokenizer.Tokenizer) Option { return llm.WithTokenizer(t) }
