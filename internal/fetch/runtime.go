package fetch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"time"
)

const (
	runtimeVersion = "1.31.1" // the release that is obtained
	oldestMinor    = 31       // the Go binding needs ONNX Runtime 1.31 or later

	patience = 30 * time.Minute // for pip and npm together

	runtimeAdvice = "set OCC_ONNXRUNTIME to the library of ONNX Runtime 1.31 or later, or use the native engine"
)

// RuntimeOptions say where [Runtime] looks for ONNX Runtime.
type RuntimeOptions struct {
	// Library is the user's choice. If it is empty, OCC_ONNXRUNTIME is.
	Library string
	// Local allows only a library that is already on the machine, so no program is started.
	Local bool
	// CUDA leaves out the library that can be obtained, which has no CUDA.
	CUDA     bool
	Progress Progress
}

// Runtime calls load with the path of an ONNX Runtime library: the user's
// choice if there is one; else the cache's; else each of the system's until one
// loads; else one that it obtains with pip or npm.
func Runtime(ctx context.Context, o RuntimeOptions, load func(path string) error) error {
	return findRuntime(ctx, o, releases[runtime.GOOS+"/"+runtime.GOARCH], systemFolders(), load)
}

// ChosenRuntime returns the library that the user has named, as an option or in
// OCC_ONNXRUNTIME, or "".
func ChosenRuntime(option string) string { return cmp.Or(option, os.Getenv("OCC_ONNXRUNTIME")) }

func findRuntime(ctx context.Context, o RuntimeOptions, r release, system []string, load func(string) error) error {
	use := func(path string) error {
		path, err := usable(path)
		if err == nil {
			err = load(path)
		}
		if err != nil {
			return fmt.Errorf("cannot load ONNX Runtime: %w; %s", err, runtimeAdvice)
		}
		return nil
	}
	if chosen := ChosenRuntime(o.Library); chosen != "" {
		return use(chosen)
	}

	dir, err := Dir()
	cached := filepath.Join(dir, "onnxruntime", runtimeVersion+"-"+runtime.GOOS+"-"+runtime.GOARCH, r.name)
	if !o.CUDA && err == nil && r.isAt(ctx, cached) {
		return use(cached)
	}
	for _, folder := range system {
		entries, _ := os.ReadDir(folder)
		for _, entry := range entries {
			if versionedName.MatchString(entry.Name()) && use(filepath.Join(folder, entry.Name())) == nil {
				return nil
			}
		}
	}

	switch {
	case o.CUDA:
		return errors.New("no ONNX Runtime with CUDA was found: set OCC_ONNXRUNTIME to the library of a CUDA build, 1.31 or later")
	case o.Local:
		return errors.New("ONNX Runtime is not on this machine: choose the engine onnx to fetch it")
	case r.name == "":
		err = fmt.Errorf("there is no release for %s/%s", runtime.GOOS, runtime.GOARCH)
	case offlineBy() != "":
		err = fmt.Errorf("%s forbids a download", offlineBy())
	case err == nil:
		err = r.obtainOnce(ctx, cached, o.Progress)
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err != nil {
		return fmt.Errorf("cannot obtain ONNX Runtime (%w): get pip or npm working, %s", err, runtimeAdvice)
	}
	return use(cached)
}

// obtainOnce puts the library at path, unless another process has just done so.
func (r release) obtainOnce(ctx context.Context, path string, progress Progress) error {
	unlock, err := Lock(ctx, path)
	if err != nil {
		return err
	}
	defer unlock()
	if r.isAt(ctx, path) {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return r.obtain(ctx, path, progress)
}

// versionedName matches the library's name on Linux and macOS, if it tells the release.
var versionedName = regexp.MustCompile(`^libonnxruntime(?:\.so)?\.1\.(\d+)\.\d+(?:\.dylib)?$`)

// usable returns the real path of a library, unless it is missing or its name
// shows that it is too old. Loading an old one would print on standard error.
func usable(path string) (string, error) {
	info, err := os.Stat(path)
	if err != nil {
		return "", err
	}
	if info.IsDir() {
		return "", fmt.Errorf("%s is a folder, not a library", path)
	}
	if path, err = filepath.EvalSymlinks(path); err != nil {
		return "", err
	}
	if match := versionedName.FindStringSubmatch(filepath.Base(path)); match != nil {
		if minor, _ := strconv.Atoi(match[1]); minor < oldestMinor {
			return "", fmt.Errorf("%s is too old", path)
		}
	}
	return filepath.Abs(path)
}

// systemFolders returns where libraries are installed. Windows has none, as the
// copy in its system folder is Windows' own, and of any age.
func systemFolders() []string {
	switch runtime.GOOS {
	case "windows":
		return nil
	case "darwin":
		return append(filepath.SplitList(os.Getenv("DYLD_LIBRARY_PATH")), "/opt/homebrew/lib", "/usr/local/lib")
	}
	multiarch, _ := filepath.Glob("/usr/lib/*-linux-gnu*")
	folders := append(filepath.SplitList(os.Getenv("LD_LIBRARY_PATH")), "/usr/local/lib", "/usr/local/lib64", "/usr/lib", "/usr/lib64")
	return append(folders, multiarch...)
}
