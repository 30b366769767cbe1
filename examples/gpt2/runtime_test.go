//go:build cgo

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/occ/occ/internal/tinyllm"
	"github.com/occ/occ/predictor/gpt2"
)

func TestReaderOnONNXRuntime(t *testing.T) {
	if testing.Short() {
		t.Skip("needs a download")
	}
	roundTrip(t, tinyllm.Folder(t, tinyllm.Options{}), gpt2.ONNX)
}

func TestStaticallyLinkedProgram(t *testing.T) {
	if testing.Short() || runtime.GOOS != "linux" {
		t.Skip("needs a whole build, and a system that links statically")
	}
	program, folder := filepath.Join(t.TempDir(), "static"), tinyllm.Folder(t, tinyllm.Options{})
	if out, err := exec.Command("go", "build", "-ldflags=-linkmode=external -extldflags=-static", "-o", program).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	for reader, want := range map[string]string{"auto": "read on native", "onnx": "linked statically"} {
		cmd := exec.Command(program, "-model", folder, "-reader", reader)
		cmd.Env = append(os.Environ(), "OCC_ONNXRUNTIME=")
		if out, err := cmd.CombinedOutput(); !strings.Contains(string(out), want) {
			t.Errorf("on %s, want %q, got %v:\n%s", reader, want, err, out)
		}
	}
}
