//go:build unix

package fetch

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"
)

var fakeRelease = release{"library", "tag", sum([]byte("from pip")), "os/library", sum([]byte("from npm"))}

// A machine has fake clients on its PATH, and no others.
type machine struct {
	*testing.T
	cache, bin string
	system     []string
}

func newMachine(t *testing.T) *machine {
	m := &machine{T: t, cache: emptyCaches(t), bin: t.TempDir()}
	t.Setenv("REAL_PATH", os.Getenv("PATH"))
	t.Setenv("PATH", m.bin)
	return m
}

// client installs a script that also logs its calls, but for those that ask for its version.
func (m *machine) client(name, script string) {
	write(m.T, filepath.Join(m.bin, name), []byte("#!/bin/sh\nPATH=$REAL_PATH\ncase $* in *--version) exit;; esac\necho \"$*\" >>\"$0.log\"\n"+script))
}

func (m *machine) wantCalls(name string, n int) {
	m.Helper()
	if log, _ := os.ReadFile(filepath.Join(m.bin, name+".log")); bytes.Count(log, []byte("\n")) != n {
		m.Errorf("want %d calls of %s, got %q", n, name, log)
	}
}

func (m *machine) pip(library string) {
	var wheel bytes.Buffer
	z := zip.NewWriter(&wheel)
	w, _ := z.Create("onnxruntime/capi/library")
	_, _ = w.Write([]byte(library))
	z.Close()
	write(m.T, filepath.Join(m.bin, "pip.whl"), wheel.Bytes())
	m.client("pip", `cp "$0.whl" onnxruntime-1.whl`)
}

func (m *machine) npm(library string) {
	var archive bytes.Buffer
	z := gzip.NewWriter(&archive)
	w := tar.NewWriter(z)
	for _, name := range []string{"package/package.json", "package/bin/napi-v6/os/library"} {
		_ = w.WriteHeader(&tar.Header{Name: name, Size: int64(len(library))})
		_, _ = w.Write([]byte(library))
	}
	w.Close()
	z.Close()
	write(m.T, filepath.Join(m.bin, "npm.tgz"), archive.Bytes())
	m.client("npm", `cp "$0.tgz" onnxruntime-node-1.tgz`)
}

// find returns the text of the library that was loaded. One that says "broken" does not load.
func (m *machine) find(ctx context.Context, o RuntimeOptions) (library string, err error) {
	err = findRuntime(ctx, o, fakeRelease, m.system, func(path string) error {
		data, err := os.ReadFile(path)
		if library = string(data); library == "broken" {
			return errors.New("bad header")
		}
		return err
	})
	return library, err
}

func (m *machine) want(o RuntimeOptions, want string) {
	m.Helper()
	if got, err := m.find(m.Context(), o); err != nil || got != want {
		m.Fatalf("loaded %q, %v; want %q", got, err, want)
	}
}

func (m *machine) wantError(o RuntimeOptions, parts ...string) {
	m.Helper()
	_, err := m.find(m.Context(), o)
	wantError(m.T, err, parts...)
}

func (m *machine) cached(name string) string {
	paths, _ := filepath.Glob(filepath.Join(m.cache, "onnxruntime", "*", name))
	if len(paths) != 1 {
		m.Fatalf("%s is in the cache as %v", name, paths)
	}
	return paths[0]
}

func TestRuntimeFromPip(t *testing.T) {
	m := newMachine(t)
	m.pip("from pip")
	m.want(RuntimeOptions{}, "from pip")
	m.want(RuntimeOptions{}, "from pip")
	m.wantCalls("pip", 1)

	write(t, m.cached("library"), []byte("changed!"))
	m.want(RuntimeOptions{}, "from pip")
	m.wantCalls("pip", 2)

	m.wantError(RuntimeOptions{CUDA: true}, "CUDA build")
}

func TestRuntimeWithAnotherHashIsNotLoaded(t *testing.T) {
	m := newMachine(t)
	m.pip("something else")
	got, err := m.find(t.Context(), RuntimeOptions{})
	wantError(t, err, "SHA-256")
	if got != "" {
		t.Errorf("loaded %q", got)
	}
	m.npm("from npm")
	m.want(RuntimeOptions{}, "from npm")
	m.want(RuntimeOptions{}, "from npm")
	m.wantCalls("npm", 1)
}

func TestRuntimeOrder(t *testing.T) {
	m, dir := newMachine(t), t.TempDir()
	m.system = []string{filepath.Join(dir, "missing"), dir}
	for name, text := range map[string]string{
		"libonnxruntime.so.1.21.0": "old", "libonnxruntime.so.1.31.0": "broken", "libonnxruntime.so.1.32.0": "system",
		"variable": "variable", "option": "option",
	} {
		write(t, filepath.Join(dir, name), []byte(text))
	}
	m.want(RuntimeOptions{}, "system")
	t.Setenv("OCC_ONNXRUNTIME", filepath.Join(dir, "variable"))
	m.want(RuntimeOptions{}, "variable")
	m.want(RuntimeOptions{Library: filepath.Join(dir, "option")}, "option")

	for name, why := range map[string]string{
		"missing": "no such file", "": "folder", "libonnxruntime.so.1.21.0": "too old", "libonnxruntime.so.1.31.0": "bad header",
	} {
		m.wantError(RuntimeOptions{Library: filepath.Join(dir, name)}, why, "1.31 or later")
	}
}

func TestLocalRuntimeStartsNoProgram(t *testing.T) {
	m, local := newMachine(t), RuntimeOptions{Local: true}
	for _, name := range []string{"pip", "npm"} {
		write(t, filepath.Join(m.bin, name), []byte("#!/bin/sh\necho >>\"$0.log\"\n"))
	}
	m.wantError(local, "not on this machine")
	m.wantCalls("pip", 0)
	m.wantCalls("npm", 0)

	m.pip("from pip")
	m.want(RuntimeOptions{}, "from pip")
	m.want(local, "from pip")
}

func TestFailureNamesEachClientsCause(t *testing.T) {
	m := newMachine(t)
	m.client("pip", "echo 'WARNING: retrying' >&2; echo 'ERROR: no network' >&2; exit 1")
	m.wantError(RuntimeOptions{}, "no network", "npm: not installed", "OCC_ONNXRUNTIME")
}

func TestStoreStandInForPythonIsPassedOver(t *testing.T) {
	m := newMachine(t)
	for _, name := range []string{"python3", "python"} {
		write(t, filepath.Join(m.bin, name), []byte("#!/bin/sh\necho 'Python was not found; run without arguments to install' >&2; exit 49"))
	}
	m.wantError(RuntimeOptions{}, "pip3: not installed")

	m.pip("from pip")
	for _, suffix := range []string{"", ".whl"} {
		if err := os.Rename(filepath.Join(m.bin, "pip"+suffix), filepath.Join(m.bin, "py"+suffix)); err != nil {
			t.Fatal(err)
		}
	}
	m.want(RuntimeOptions{}, "from pip")
}

func TestOfflineStartsNoClient(t *testing.T) {
	m := newMachine(t)
	m.pip("from pip")
	t.Setenv("TRANSFORMERS_OFFLINE", "1")
	m.wantError(RuntimeOptions{}, "TRANSFORMERS_OFFLINE")
	m.wantCalls("pip", 0)
}

func TestCancellingStopsTheClient(t *testing.T) {
	m := newMachine(t)
	m.client("pip", "exec sleep 600")
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	if _, err := m.find(ctx, RuntimeOptions{}); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}
