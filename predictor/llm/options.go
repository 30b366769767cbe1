package llm

import (
	"errors"
	"fmt"
	"runtime"

	"github.com/occ/occ/tokenizer"
)

// An Option configures [Open] or [Pull].
type Option func(*options) error

type options struct {
	engine    Engine
	threads   int
	progress  func(file string, done, total int64)
	library   string
	tokenizer tokenizer.Tokenizer
	tieHead   bool
}

const (
	// A step is bound by memory, which a few cores saturate.
	defaultThreads = 8
	maxThreads     = 256
)

func newOptions(opts []Option) (options, error) {
	o := options{threads: min(runtime.GOMAXPROCS(0), defaultThreads)}
	for _, opt := range opts {
		if err := opt(&o); err != nil {
			return o, fmt.Errorf("llm: %w", err)
		}
	}
	return o, nil
}

// WithEngine chooses the engine. The default is [Auto]; any other never falls back.
func WithEngine(e Engine) Option {
	return func(o *options) error {
		if e < Auto || e > Native {
			return fmt.Errorf("unknown engine %d", e)
		}
		o.engine = e
		return nil
	}
}

// WithThreads sets how many threads work on one batch of predictions. Where
// cores are left, several batches may run at once. The default is GOMAXPROCS, up to 8.
func WithThreads(n int) Option {
	return func(o *options) error {
		if n < 1 || n > maxThreads {
			return fmt.Errorf("threads must be from 1 to %d, not %d", maxThreads, n)
		}
		o.threads = n
		return nil
	}
}

// WithProgress has f told how many bytes of each download have arrived. The
// total is 0 if it is unknown.
func WithProgress(f func(file string, done, total int64)) Option {
	return func(o *options) error {
		o.progress = f
		return nil
	}
}

// WithRuntimeLibrary gives the path of the ONNX Runtime library, as the
// environment variable OCC_ONNXRUNTIME does. For GPT-2, either turns [Auto] into
// [ONNX], so it is an error if the library does not load. A process can load only one.
func WithRuntimeLibrary(path string) Option {
	return func(o *options) error {
		o.library = path
		return nil
	}
}

// WithTiedHead ignores a checkpoint's saved lm_head if its config calls that
// tied to the embedding. Release 1 did so, and what it wrote with such a
// checkpoint needs this option.
func WithTiedHead() Option {
	return func(o *options) error {
		o.tieHead = true
		return nil
	}
}

// WithTokenizer replaces the checkpoint's tokenizer by t, which must number the
// symbols alike. If t has a method Fingerprint() [32]byte, that enters the
// model's fingerprint; if not, the text of its symbols does.
func WithTokenizer(t tokenizer.Tokenizer) Option {
	return func(o *options) error {
		if t == nil || t.Size() < 2 {
			return errors.New("the tokenizer must have at least two symbols")
		}
		o.tokenizer = t
		return nil
	}
}
