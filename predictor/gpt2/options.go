package gpt2

import (
	"github.com/occ/occ/predictor/llm"
	"github.com/occ/occ/tokenizer"
)

// An Engine is a way to run the network. All give the same bits.
type Engine llm.Engine

// The engines, which [llm.Engine] describes.
const (
	Auto   = Engine(llm.Auto)
	ONNX   = Engine(llm.ONNX)
	CUDA   = Engine(llm.CUDA)
	Native = Engine(llm.Native)
)

// String returns "auto", "onnx", "cuda" or "native".
func (e Engine) String() string { return llm.Engine(e).String() }

// An Option configures [Open] or [Pull].
type Option func(*options) error

type options struct{ list []llm.Option }

func wrap(opt llm.Option) Option {
	return func(o *options) error {
		o.list = append(o.list, opt)
		return nil
	}
}

func convert(opts []Option) []llm.Option {
	var o options
	for _, opt := range opts {
		_ = opt(&o) // only wrap makes options, and package llm checks them
	}
	return o.list
}

// WithEngine chooses the engine. The default is [Auto]; any other never falls back.
func WithEngine(e Engine) Option { return wrap(llm.WithEngine(llm.Engine(e))) }

// WithThreads sets how many threads work on one batch. See [llm.WithThreads].
func WithThreads(n int) Option { return wrap(llm.WithThreads(n)) }

// WithProgress reports downloads to f. See [llm.WithProgress].
func WithProgress(f func(file string, done, total int64)) Option { return wrap(llm.WithProgress(f)) }

// WithRuntimeLibrary gives the path of the ONNX Runtime library. See [llm.WithRuntimeLibrary].
func WithRuntimeLibrary(path string) Option { return wrap(llm.WithRuntimeLibrary(path)) }

// WithTiedHead reads a fine-tuned checkpoint as release 1 did. See [llm.WithTiedHead].
func WithTiedHead() Option { return wrap(llm.WithTiedHead()) }

// WithTokenizer replaces the checkpoint's tokenizer. See [llm.WithTokenizer].
func WithTokenizer(t tokenizer.Tokenizer) Option { return wrap(llm.WithTokenizer(t)) }
