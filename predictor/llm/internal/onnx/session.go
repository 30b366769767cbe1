//go:build cgo

package onnx

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"syscall"

	ort "github.com/yalue/onnxruntime_go"

	"github.com/occ/occ/internal/fetch"
)

// Built reports whether this program can load ONNX Runtime at all.
const Built = true

// loaded is the one library that a process can hold. It is never unloaded.
var loaded struct {
	sync.Mutex
	path string // "" also if another part of the program has loaded it
}

func loadRuntime(ctx context.Context, o Options) error {
	if linkedStatically() {
		return errors.New("this program is linked statically, so it cannot load ONNX Runtime: link it dynamically, or use the native engine")
	}
	where := fetch.RuntimeOptions{Library: o.Library, Local: o.Local, CUDA: o.CUDA, Progress: o.Progress}
	loaded.Lock()
	ready := ort.IsInitialized()
	loaded.Unlock()
	if ready && fetch.ChosenRuntime(o.Library) == "" {
		return nil
	}
	return fetch.Runtime(ctx, where, loadLibrary)
}

func loadLibrary(path string) error {
	loaded.Lock()
	defer loaded.Unlock()
	if ort.IsInitialized() {
		if loaded.path != "" && loaded.path != path {
			return fmt.Errorf("this process already uses %s, and cannot use %s too", loaded.path, path)
		}
		return nil
	}

	// Official builds report to Microsoft unless this is set before they start.
	const telemetry = "ORT_DISABLE_TELEMETRY"
	if os.Getenv(telemetry) == "" {
		if err := os.Setenv(telemetry, "1"); err != nil {
			return err
		}
	}
	ort.SetSharedLibraryPath(path)
	if err := ort.InitializeEnvironment(ort.WithLogLevelFatal()); err != nil {
		return loadError(runtime.GOOS, path, err)
	}
	loaded.path = path
	if os.Getenv(telemetry) == "1" {
		return ort.DisableTelemetry() // on Windows, the variable may not be enough
	}
	return nil
}

// loadError says why the library at path, which exists, did not load on a system.
func loadError(system, path string, err error) error {
	// Windows gives these for a library that another needs, and does not name it.
	const moduleNotFound, procedureNotFound, startFailed syscall.Errno = 126, 127, 1114
	var code syscall.Errno
	switch {
	case strings.Contains(err.Error(), "API base"): // the binding has no error values
		return fmt.Errorf("%s is too old", path)
	case system == "windows" && errors.As(err, &code) && !strings.Contains(err.Error(), "OrtGetApiBase") &&
		(code == moduleNotFound || code == procedureNotFound || code == startFailed):
		return fmt.Errorf("%s needs Microsoft's Visual C++ runtime, which seems to be missing or too old: "+
			"install the latest Visual C++ Redistributable (%w)", path, code)
	}
	return oneLine(err)
}

// oneLine shortens an error of the runtime, which may go on for a page.
func oneLine(err error) error {
	text := strings.Join(strings.Fields(err.Error()), " ")
	return fmt.Errorf("%.400s", preamble.ReplaceAllString(text, ""))
}

// preamble matches what comes before the cause: a place in the runtime's source, say.
var preamble = regexp.MustCompile(`^Platform-specific initialization failed: |^.*\[ONNXRuntimeError\] : \d+ : \w+ : `)

func newSessionOptions(o Options) (*ort.SessionOptions, error) {
	options, err := ort.NewSessionOptions()
	if err != nil {
		return nil, err
	}
	err = errors.Join(
		// Fused operators would round differently.
		options.SetGraphOptimizationLevel(ort.GraphOptimizationLevelDisableAll),
		options.SetLogSeverityLevel(ort.LoggingLevelFatal),
		options.SetIntraOpNumThreads(o.Threads),
		// The runtime would keep a pattern for every shape of input, without limit.
		options.SetMemPattern(false),
		// Threads spin within a run, and sleep between runs.
		options.AddSessionConfigEntry("session.force_spinning_stop", "1"),
		// Enough to bridge the gaps between large operators. On a busy machine, a
		// longer spin takes the core from the very thread that it waits for.
		options.AddSessionConfigEntry("session.intra_op.spin_duration_us", "300"),
	)
	if err == nil && o.CUDA {
		if err = useCUDA(options); err != nil {
			err = fmt.Errorf("CUDA is not available: it needs an NVIDIA GPU, and OCC_ONNXRUNTIME set to a CUDA build of ONNX Runtime (%w)", oneLine(err))
		}
	}
	if err != nil {
		_ = options.Destroy()
		return nil, err
	}
	return options, nil
}

func useCUDA(options *ort.SessionOptions) error {
	cuda, err := ort.NewCUDAProviderOptions()
	if err != nil {
		return err
	}
	defer cuda.Destroy() //nolint:errcheck // it cannot fail
	if err := cuda.Update(map[string]string{"use_tf32": "0"}); err != nil {
		return err
	}
	return options.AppendExecutionProviderCUDA(cuda)
}

// newSession hands the network to the runtime. The matrices go through a
// temporary file, which the runtime maps and repacks one at a time. Inside the
// model they would be in memory three times over.
func newSession(ctx context.Context, n *network, options *ort.SessionOptions) (*ort.DynamicAdvancedSession, error) {
	dir, err := os.MkdirTemp("", "occ-graph-")
	if err != nil {
		return nil, fmt.Errorf("ONNX Runtime needs room in the temporary folder: %w", err)
	}
	defer os.RemoveAll(dir)
	model := filepath.Join(dir, "model.onnx")
	if err = os.WriteFile(model, n.model(), 0o600); err == nil {
		err = writeMatrices(ctx, filepath.Join(dir, matrixFile), n.matrices)
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err != nil {
		return nil, fmt.Errorf("ONNX Runtime needs room in the temporary folder: %w", err)
	}
	session, err := ort.NewDynamicAdvancedSession(model, n.inputs, n.outputs, options)
	if err != nil {
		return nil, fmt.Errorf("ONNX Runtime refused the graph: %w", oneLine(err))
	}
	return session, nil
}
