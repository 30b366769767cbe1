//go:build !cgo

package onnx

import (
	"context"
	"errors"

	"github.com/occ/occ/predictor/llm/internal/engine"
	"github.com/occ/occ/predictor/llm/internal/weights"
)

// Built reports whether this program can load ONNX Runtime at all.
const Built = false

// New fails: only cgo can load a shared library.
func New(context.Context, *weights.Weights, Options) (engine.Engine, error) {
	return nil, errors.New("this program was built without cgo, which ONNX Runtime needs: build it with CGO_ENABLED=1 and a C compiler, or use the native engine")
}
