package gpt2

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/occ/occ/predictor/gpt2/internal/engine"
	"github.com/occ/occ/predictor/gpt2/internal/native"
	"github.com/occ/occ/predictor/gpt2/internal/onnx"
	"github.com/occ/occ/predictor/gpt2/internal/weights"
)

// An Engine is a way to run the network. All give the same bits, so the two
// ends of a link need not use the same one.
type Engine int

const (
	// Auto is ONNX where its library can be loaded or obtained, and else Native.
	Auto Engine = iota
	// ONNX is ONNX Runtime on the CPU. It needs cgo.
	ONNX
	// CUDA is ONNX Runtime on a GPU. It needs a build of the library with CUDA.
	CUDA
	// Native is written in Go and Go's assembly, and needs nothing else.
	Native
)

// String returns "auto", "onnx", "cuda" or "native".
func (e Engine) String() string {
	if e < Auto || e > Native {
		return fmt.Sprintf("Engine(%d)", int(e))
	}
	return [...]string{"auto", "onnx", "cuda", "native"}[e]
}

// Engine returns the engine that runs the model, which is never [Auto].
func (m *Model) Engine() Engine { return m.kind }

// Fallback returns the reason why [Auto] could not use ONNX Runtime, or nil if
// it could, or if the engine was chosen.
func (m *Model) Fallback() error { return m.fallback }

// newRuntime is a variable so that tests can put a faulty engine in its place.
var newRuntime = onnx.New

// start gives m an engine.
func (m *Model) start(ctx context.Context, o options) error {
	own := native.New(m.weights.Weights, o.threads)
	if o.engine != Native {
		e, err := newRuntime(ctx, m.weights.Weights, onnx.Options{
			Library: o.library, Optional: o.engine == Auto, CUDA: o.engine == CUDA, Threads: o.threads, Progress: o.progress,
		})
		if err == nil {
			if err = probe(e, own, m.config); err == nil {
				m.engine, m.kind = e, max(o.engine, ONNX)
				m.weights.Evict() // the runtime has its own copy of nearly all
				return nil
			}
			err = errors.Join(err, e.Close())
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if o.engine != Auto {
			return fmt.Errorf("engine %s: %w", o.engine, err)
		}
		m.fallback = err
	}
	m.engine, m.kind = own, Native
	return nil
}

var errProbe = errors.New("ONNX Runtime does not give the native engine's results on this machine, " +
	"so its streams would not open elsewhere; use the native engine")

// probe guards against hardware and libraries that were never tested.
func probe(suspect, trusted engine.Engine, c weights.Config) error {
	got, err := probeLogits(suspect, c)
	if err != nil {
		return err
	}
	want, err := probeLogits(trusted, c)
	if err != nil {
		return err
	}
	if !slices.EqualFunc(got, want, func(a, b float32) bool { return math.Float32bits(a) == math.Float32bits(b) }) {
		return errProbe
	}
	return nil
}

// probeLogits runs a batch and then a single step, for which engines have different kernels.
func probeLogits(e engine.Engine, c weights.Config) ([]float32, error) {
	tokens := make([]int32, min(18, c.Window))
	for i := range tokens {
		tokens[i] = int32((c.Start + i*i*131) % c.Vocab)
	}
	cache, last, logits := e.NewCache(), len(tokens)-1, make([]float32, 3*c.Vocab)
	if err := e.Run(engine.Batch{Cache: cache, Tokens: tokens[:last], Logits: logits[:2*c.Vocab]}); err != nil {
		return nil, err
	}
	return logits, e.Run(engine.Batch{Cache: cache, Tokens: tokens[last:], Logits: logits[2*c.Vocab:]})
}
