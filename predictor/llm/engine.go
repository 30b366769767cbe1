package llm

import (
	"context"
	"errors"
	"fmt"

	"github.com/occ/occ/internal/fetch"
	"github.com/occ/occ/predictor/llm/internal/engine"
	"github.com/occ/occ/predictor/llm/internal/kernel"
	"github.com/occ/occ/predictor/llm/internal/native"
	"github.com/occ/occ/predictor/llm/internal/onnx"
	"github.com/occ/occ/predictor/llm/internal/queue"
	"github.com/occ/occ/predictor/llm/internal/weights"
)

// An Engine is a way to run the network. All give the same bits, so the two
// ends of a link need not use the same one.
type Engine int

const (
	// Auto is Native on a CPU with AVX2 or NEON. On others it is ONNX if the
	// library is already on the machine, and else Native. It never fetches the
	// library or starts another program. Naming a library turns Auto into ONNX.
	// For a Llama-type model, Auto is always Native.
	Auto Engine = iota
	// ONNX is ONNX Runtime on the CPU, for GPT-2 only. It needs cgo and dynamic
	// linking. If the library is not on the machine, it is fetched with pip or npm.
	ONNX
	// CUDA is ONNX Runtime on a GPU, for GPT-2 only. It needs a build of the library with CUDA.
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

// Fallback returns the reason why [Auto] could not use ONNX Runtime on a CPU
// where that is the faster engine. In every other case it returns nil.
func (m *Model) Fallback() error { return m.fallback }

// These are variables so that tests can stand in for other machines.
var (
	newRuntime       = onnx.New
	hasVectorKernels = func() bool { return kernel.Best().Vector() }
)

// suit settles the engine for a family. A library that was named for GPT-2 does
// not keep the other family from running, but an engine that was asked for does.
func (o *options) suit(family weights.Family) error {
	switch {
	case family == weights.GPT2 && o.engine == Auto && fetch.ChosenRuntime(o.library) != "":
		o.engine = ONNX
	case family != weights.GPT2 && (o.engine == ONNX || o.engine == CUDA):
		return fmt.Errorf("engine %s runs only GPT-2; SmolLM2 and other Llama-type models need the engine native or auto", o.engine)
	}
	return nil
}

// start gives m an engine.
func (m *Model) start(ctx context.Context, o options) error {
	own := native.New(m.weights.Weights, o.threads)
	if o.engine == Native || o.engine == Auto && (hasVectorKernels() || m.config.Family != weights.GPT2) {
		m.adopt(own, Native)
		return nil
	}
	err := m.startRuntime(ctx, o, own)
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	case o.engine != Auto:
		return fmt.Errorf("engine %s: %w", o.engine, err)
	}
	m.fallback = err
	m.adopt(own, Native)
	return nil
}

func (m *Model) startRuntime(ctx context.Context, o options, trusted engine.Engine) error {
	e, err := newRuntime(ctx, m.weights.Weights, onnx.Options{
		Library: o.library, Local: o.engine == Auto, CUDA: o.engine == CUDA, Threads: o.threads, Progress: o.progress,
	})
	if err != nil {
		return err
	}
	if err := probe(e, trusted, m.config); err != nil {
		return errors.Join(err, e.Close())
	}
	m.adopt(e, max(o.engine, ONNX))
	m.weights.Evict() // the runtime has its own copy of nearly all
	return nil
}

func (m *Model) adopt(e engine.Engine, kind Engine) {
	m.engine, m.kind, m.pace, m.queue = e, kind, e.Pace(), queue.New(e)
}
