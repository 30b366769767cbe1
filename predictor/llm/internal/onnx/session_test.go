//go:build cgo && unix

package onnx

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/occ/occ/internal/tinyllm"
	"github.com/occ/occ/predictor/llm/internal/enginetest"
)

// A process loads its library once, so these tests open an engine in a new one.
// They return what New returned, and fail on any word on standard error.
func openInNewProcess(t *testing.T, env ...string) string {
	if os.Getenv("OCC_TEST_CHILD") != "" {
		w := enginetest.Tiny(t, tinyllm.Options{})
		e, err := New(t.Context(), w, Options{})
		if err == nil {
			run(t, e, w, e.NewCache(), []int32{1}, 1)
			err = e.Close()
		}
		fmt.Printf("%v, telemetry off: %s\n", err, os.Getenv("ORT_DISABLE_TELEMETRY"))
		t.SkipNow()
	}
	var stderr strings.Builder
	cmd := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	cmd.Env, cmd.Stderr = append(append(os.Environ(), "OCC_TEST_CHILD=1"), env...), &stderr
	out, err := cmd.Output()
	if err != nil || stderr.Len() > 0 {
		t.Fatalf("%v: %s%s", err, out, &stderr)
	}
	result, _, _ := strings.Cut(string(out), "\n")
	return result
}

func TestQuietAndTidy(t *testing.T) {
	needsDownload(t)
	temp := t.TempDir()
	if got := openInNewProcess(t, "ORT_DISABLE_TELEMETRY=", "TMPDIR="+temp); got != "<nil>, telemetry off: 1" {
		t.Errorf("got %q", got)
	}
	if left, _ := filepath.Glob(filepath.Join(temp, "occ-*")); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestNotALibrary(t *testing.T) {
	got := openInNewProcess(t, "OCC_ONNXRUNTIME=session_test.go")
	if !strings.Contains(got, "session_test.go") || !strings.Contains(got, "set OCC_ONNXRUNTIME") {
		t.Errorf("got %q, want the file's name and what to do", got)
	}
}

func TestOldLibrary(t *testing.T) {
	library := filepath.Join(t.TempDir(), "old.so")
	cc := exec.Command("cc", "-shared", "-fPIC", "-o", library, "-x", "c", "-")
	cc.Stdin = strings.NewReader(`
		static void *api(unsigned version) { return 0; }
		static const char *version(void) { return "1.17.0"; }
		static void *base[] = {api, version};
		void *OrtGetApiBase(void) { return base; }`)
	if out, err := cc.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	if got := openInNewProcess(t, "OCC_ONNXRUNTIME="+library); !strings.Contains(got, "old.so is too old") || !strings.Contains(got, "1.31 or later") {
		t.Errorf("got %q, want the file's name and the version needed", got)
	}
}

func TestErrorsOnceLoaded(t *testing.T) {
	needsDownload(t)
	w := enginetest.Tiny(t, tinyllm.Options{})
	open(t, w)

	if _, err := New(t.Context(), w, Options{Library: "session_test.go"}); err == nil || !strings.Contains(err.Error(), "already uses") {
		t.Errorf("a second library: got %v", err)
	}

	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := New(cancelled, w, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled context: got %v", err)
	}

	t.Setenv("CUDA_VISIBLE_DEVICES", "-1") // no GPU, even on a machine that has one
	_, err := New(t.Context(), w, Options{CUDA: true})
	if !strings.Contains(fmt.Sprint(err), "CUDA") {
		t.Errorf("CUDA: got %v, want an error that names it", err)
	}
	if strings.Contains(fmt.Sprint(err), "\n") {
		t.Errorf("CUDA: got %q, want one line", err)
	}
}

func TestMissingVisualCRuntimeIsNamed(t *testing.T) {
	for _, c := range []struct {
		system, doing string
		code          syscall.Errno
		want          bool
	}{
		{"windows", "loading ONNX shared library", 126, true},
		{"windows", "loading ONNX shared library", 1114, true},
		{"windows", "loading ONNX shared library", 193, false}, // built for another CPU
		{"windows", "finding OrtGetApiBase function", 127, false},
		{"linux", "loading ONNX shared library", 126, false},
	} {
		err := loadError(c.system, "onnxruntime.dll", fmt.Errorf("while %s: %w", c.doing, c.code))
		if got := strings.Contains(err.Error(), "Visual C++"); got != c.want {
			t.Errorf("code %d while %s on %s: %v", c.code, c.doing, c.system, err)
		}
	}
}
