//go:build cgo

package onnx

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"

	ort "github.com/yalue/onnxruntime_go"

	"github.com/occ/occ/predictor/llm/internal/engine"
	"github.com/occ/occ/predictor/llm/internal/weights"
)

const (
	// longestRun is the most tokens that one run of the graph takes. Longer runs
	// are hardly faster, and the runtime never returns the memory that they need.
	longestRun = 48
	// mostTexts bounds the caches that one run needs a copy of.
	mostTexts = 8
)

type onnxEngine struct {
	*weights.Weights
	target  target
	session *ort.DynamicAdvancedSession
	slots   chan struct{} // bound the runs at one time, and so the memory
	spare   sync.Pool     // of workspaces
}

// New returns an engine for w, which must stay valid until the engine is closed.
// It finds or obtains ONNX Runtime, and loads it.
func New(ctx context.Context, w *weights.Weights, o Options) (engine.Engine, error) {
	if o.CUDA {
		return newEngine(ctx, w, o, cudaTarget)
	}
	return newEngine(ctx, w, o, cpuTarget)
}

func newEngine(ctx context.Context, w *weights.Weights, o Options, t target) (engine.Engine, error) {
	if err := loadRuntime(ctx, o); err != nil {
		return nil, err
	}
	options, err := newSessionOptions(o)
	if err != nil {
		return nil, err
	}
	defer options.Destroy() //nolint:errcheck // it cannot fail
	session, err := newSession(ctx, newNetwork(w, t), options)
	if err != nil {
		return nil, err
	}

	// One run more than fills the cores uses those that the others leave waiting.
	runs := 1 + runtime.GOMAXPROCS(0)/cmp.Or(o.Threads, runtime.NumCPU())
	return &onnxEngine{Weights: w, target: t, session: session, slots: make(chan struct{}, runs)}, nil
}

func (e *onnxEngine) NewCache() engine.Cache { return newCache(&e.Config) }

func (e *onnxEngine) Pace() engine.Pace { return engine.Pace{Rows: longestRun, Passes: cap(e.slots)} }

func (e *onnxEngine) Close() error { return e.session.Destroy() }

// Run puts batches of one length into one run. It keeps caches of like length
// together, as the graph works on each as if it were the longest.
func (e *onnxEngine) Run(batches ...engine.Batch) error {
	left := slices.SortedFunc(slices.Values(batches), func(a, b engine.Batch) int {
		return cmp.Or(len(a.Tokens)-len(b.Tokens), a.Cache.Len()-b.Cache.Len())
	})
	for len(left) > 0 {
		var group []engine.Batch
		if n := len(left[0].Tokens); n > longestRun {
			group = make([]engine.Batch, 1)
			group[0], left[0] = left[0].Cut(longestRun, e.Vocab)
		} else {
			alike := 1
			for alike < len(left) && len(left[alike].Tokens) == n {
				alike++
			}
			most := min(mostTexts, longestRun/n)
			size := alike / ((alike + most - 1) / most) // even shares, as each run reads all the weights
			group, left = left[:size], left[size:]
		}
		if err := e.run(group); err != nil {
			return fmt.Errorf("ONNX Runtime failed: %w", oneLine(err))
		}
	}
	return nil
}
