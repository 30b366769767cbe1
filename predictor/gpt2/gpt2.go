// Package gpt2 predicts text with GPT-2, and gives the same weights on every
// machine, whichever engine runs it.
//
// It is a thin layer over package [llm], which also opens newer models and
// which new programs should use. A model gives the same bits through either.
package gpt2

import (
	"context"
	"slices"

	"github.com/occ/occ/internal/fetch"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/llm"
	"github.com/occ/occ/tokenizer"
)

// A Model is an open GPT-2. It is a [predictor.Model], which any number of
// streams may use at once. Its methods are those of [llm.Model].
type Model llm.Model

// Open opens "gpt2" or "distilgpt2", and downloads it if need be, or else the
// checkpoint in a folder. See [llm.Open]. The caller must close the model.
func Open(ctx context.Context, nameOrFolder string, opts ...Option) (*Model, error) {
	m, err := llm.Open(ctx, asFolder(nameOrFolder), convert(opts)...)
	return (*Model)(m), err
}

// Pull does the slow part of [Open] in advance. See [llm.Pull].
func Pull(ctx context.Context, nameOrFolder string, opts ...Option) error {
	return llm.Pull(ctx, asFolder(nameOrFolder), convert(opts)...)
}

// asFolder keeps the names that only package llm knows from starting a
// download: to this package they have always meant folders.
func asFolder(nameOrFolder string) string {
	if slices.Contains(fetch.Names(), nameOrFolder) && !fetch.IsGPT2(nameOrFolder) {
		return "./" + nameOrFolder
	}
	return nameOrFolder
}

// NewPredictor returns a predictor at the start of a text.
func (m *Model) NewPredictor() (predictor.Predictor, error) { return (*llm.Model)(m).NewPredictor() }

// Tokenizer returns the tokenizer whose symbols the model predicts.
func (m *Model) Tokenizer() tokenizer.Tokenizer { return (*llm.Model)(m).Tokenizer() }

// Fingerprint is a hash of the quantised weights, the tokenizer and the version of the arithmetic.
func (m *Model) Fingerprint() [32]byte { return (*llm.Model)(m).Fingerprint() }

// Describe gives the model's name, or "checkpoint" if it came from a folder.
func (m *Model) Describe() predictor.Description { return (*llm.Model)(m).Describe() }

// Engine returns the engine that runs the model, which is never [Auto].
func (m *Model) Engine() Engine { return Engine((*llm.Model)(m).Engine()) }

// Fallback returns the reason why [Auto] could not use ONNX Runtime on a CPU
// where that is the faster engine. In every other case it returns nil.
func (m *Model) Fallback() error { return (*llm.Model)(m).Fallback() }

// Close waits for any prediction in progress, and releases the weights and the engine.
func (m *Model) Close() error { return (*llm.Model)(m).Close() }

// An Entry describes a model that [Open] knows by name.
type Entry llm.Entry

// List returns the models that [Open] knows by name. It does not use the network.
func List() ([]Entry, error) {
	all, err := llm.List()
	var entries []Entry
	for _, e := range all {
		if fetch.IsGPT2(e.Name) {
			entries = append(entries, Entry(e))
		}
	}
	return entries, err
}
