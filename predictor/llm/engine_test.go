package llm

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/occ/occ/internal/tinyllm"
	"github.com/occ/occ/predictor/llm/internal/engine"
	"github.com/occ/occ/predictor/llm/internal/native"
	"github.com/occ/occ/predictor/llm/internal/onnx"
	"github.com/occ/occ/predictor/llm/internal/weights"
)

// faulty flips the last bit of one logit, in the runs that it picks.
type faulty struct {
	engine.Engine
	picks  func([]engine.Batch) bool
	closed bool
}

func (e *faulty) Run(batches ...engine.Batch) error {
	err := e.Engine.Run(batches...)
	if logits := batches[len(batches)-1].Logits; e.picks != nil && e.picks(batches) {
		logits[7] = math.Float32frombits(math.Float32bits(logits[7]) ^ 1)
	}
	return err
}

func (e *faulty) Close() error {
	e.closed = true
	return nil
}

// onMachine gives a test a CPU with or without vector kernels, and no named
// library. If runtime is not nil, it stands in for ONNX Runtime, or fails with missing.
func onMachine(t *testing.T, vector bool, runtime *faulty, missing error) {
	t.Setenv("OCC_ONNXRUNTIME", "")
	realKernels := hasVectorKernels
	t.Cleanup(func() { newRuntime, hasVectorKernels = onnx.New, realKernels })
	hasVectorKernels = func() bool { return vector }
	if runtime != nil {
		newRuntime = func(_ context.Context, w *weights.Weights, _ onnx.Options) (engine.Engine, error) {
			if missing != nil {
				return nil, missing
			}
			runtime.Engine = native.New(w, 1)
			return runtime, nil
		}
	}
}

func TestProbeRefusesAnEngineThatIsWrongAtOneSize(t *testing.T) {
	dir := tinyllm.Folder(t, tinyllm.Options{})
	for name, picks := range map[string]func([]engine.Batch) bool{
		"a step":       func(b []engine.Batch) bool { return len(b) == 1 && len(b[0].Tokens) == 1 },
		"a full batch": func(b []engine.Batch) bool { return len(b[0].Logits) == maxBatch*tinyllm.Vocab },
		"two texts":    func(b []engine.Batch) bool { return len(b) > 1 },
	} {
		for _, kind := range []Engine{ONNX, CUDA} {
			t.Run(name+" on "+kind.String(), func(t *testing.T) {
				runtime := &faulty{picks: picks}
				onMachine(t, true, runtime, nil)
				if _, err := Open(t.Context(), dir, WithEngine(kind)); !errors.Is(err, errProbe) {
					t.Errorf("got %v", err)
				}
				if !runtime.closed {
					t.Error("the engine was left open")
				}
			})
		}
	}
}

func TestChoiceOfEngine(t *testing.T) {
	dir, absent := tinyllm.Folder(t, tinyllm.Options{}), errors.New("no library")
	for name, c := range map[string]struct {
		vector            bool
		missing           error
		options           []Option
		variable          string
		want              Engine
		fallback, failure error
	}{
		"auto with vector kernels":    {vector: true, want: Native},
		"auto without them":           {want: ONNX},
		"auto with neither":           {missing: absent, want: Native, fallback: absent},
		"onnx":                        {vector: true, options: []Option{WithEngine(ONNX)}, want: ONNX},
		"cuda":                        {vector: true, options: []Option{WithEngine(CUDA)}, want: CUDA},
		"onnx that does not load":     {missing: absent, options: []Option{WithEngine(ONNX)}, failure: absent},
		"a library in an option":      {vector: true, options: []Option{WithRuntimeLibrary("x")}, want: ONNX},
		"a library in the variable":   {vector: true, variable: "x", want: ONNX},
		"a library that doesn't load": {vector: true, variable: "x", missing: absent, failure: absent},
		"native, despite a library":   {variable: "x", options: []Option{WithEngine(Native)}, want: Native},
	} {
		t.Run(name, func(t *testing.T) {
			onMachine(t, c.vector, &faulty{}, c.missing)
			t.Setenv("OCC_ONNXRUNTIME", c.variable)
			m, err := Open(t.Context(), dir, c.options...)
			if !errors.Is(err, c.failure) {
				t.Fatalf("got %v, want %v", err, c.failure)
			}
			if err != nil {
				return
			}
			defer m.Close()
			if m.Engine() != c.want {
				t.Errorf("the engine is %s, want %s", m.Engine(), c.want)
			}
			if !errors.Is(m.Fallback(), c.fallback) {
				t.Errorf("the reason for a fallback is %v, want %v", m.Fallback(), c.fallback)
			}
		})
	}
}

func TestALlamaRunsOnlyOnTheNativeEngine(t *testing.T) {
	dir := tinyllm.Folder(t, tinyllm.Options{Llama: true})
	onMachine(t, false, &faulty{}, nil)
	t.Setenv("OCC_CACHE", t.TempDir())
	t.Setenv("HF_HUB_OFFLINE", "1") // the refusal must come before any download
	for _, source := range []string{dir, "smollm2", "smollm2-360m"} {
		for _, kind := range []Engine{ONNX, CUDA} {
			_, err := Open(t.Context(), source, WithEngine(kind))
			wantError(t, err, kind.String()+" runs only GPT-2")
			wantError(t, Pull(t.Context(), source, WithEngine(kind)), kind.String()+" runs only GPT-2")
		}
	}
	t.Setenv("OCC_ONNXRUNTIME", "named for GPT-2")
	if m := mustOpen(t, dir); m.Engine() != Native || m.Fallback() != nil {
		t.Errorf("auto chose %s, because of %v", m.Engine(), m.Fallback())
	}
}

func TestAutoNeverAsksToFetchTheLibrary(t *testing.T) {
	dir := tinyllm.Folder(t, tinyllm.Options{})
	for _, vector := range []bool{true, false} {
		onMachine(t, vector, nil, nil)
		newRuntime = func(_ context.Context, _ *weights.Weights, o onnx.Options) (engine.Engine, error) {
			if !o.Local {
				t.Errorf("with vector kernels %t, auto would start pip", vector)
			}
			return nil, os.ErrNotExist
		}
		mustOpen(t, dir)
		if err := Pull(t.Context(), dir); err != nil {
			t.Error(err)
		}
	}
}

func TestChosenRuntimeLibraryIsTheOnlyOneTried(t *testing.T) {
	library, want := filepath.Join(t.TempDir(), "absent.so"), "absent.so"
	if !onnx.Built {
		want = "cgo"
	}
	_, err := Open(t.Context(), tinyllm.Folder(t, tinyllm.Options{}), WithRuntimeLibrary(library))
	wantError(t, err, want)
}
