package llm

import (
	"errors"
	"math"
	"slices"

	"github.com/occ/occ/predictor/llm/internal/engine"
	"github.com/occ/occ/predictor/llm/internal/weights"
)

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

// probeLogits runs a full batch, a single step, and a step of two texts at
// once. Engines pick their kernels by size, and a GPU may fail at only one.
func probeLogits(e engine.Engine, c weights.Config) ([]float32, error) {
	full := min(maxBatch, c.Window-2)
	logits, rows := make([]float32, (full+3)*c.Vocab), 0
	next := func(cache engine.Cache, n int) engine.Batch {
		b := engine.Batch{Cache: cache, Logits: logits[rows*c.Vocab:][:n*c.Vocab]}
		for range n {
			b.Tokens, rows = append(b.Tokens, int32((c.Start+rows*rows*131)%c.Vocab)), rows+1
		}
		return b
	}
	first, second := e.NewCache(), e.NewCache()
	for _, pass := range [][]engine.Batch{{next(first, full)}, {next(first, 1)}, {next(first, 1), next(second, 1)}} {
		if err := e.Run(pass...); err != nil {
			return nil, err
		}
	}
	return logits, nil
}
