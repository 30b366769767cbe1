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

	// retryAfter is how long an optional runtime is not sought again after a failure.
	retryAfter = 24 * time.Hour

	runtimeAdvice = "set OCC_ONNXRUNTIME to the library of ONNX Runtime 1.31 or later, or use the native engine"
)

// RuntimeOptions say where [Runtime] looks for ONNX Runtime.
type RuntimeOptions struct {
	// Library is the user's choice. If it is empty, OCC_ONNXRUNTIME is.
	Library string
	// Optional says that the caller can do without. Then an attempt to obtain
	// the library is cut short sooner, and after a failure none is made for a day.
	Optional bool
	// CUDA leaves out the library that can be obtained, which has no CUDA.
	CUDA     bool
	Progress Progress
}

// Runtime calls load with the path of an ONNX Runtime library: the user's
// choice if there is one; else the cache's; else each of the system's until one
// loads; else one that it obtains with pip or npm. A nil load accepts any.
func Runtime(ctx context.Context, o RuntimeOptions, load func(path string) error) error {
	return findRuntime(ctx, o, releases[runtime.GOOS+"/"+runtime.GOARCH], systemFolders(), load)
}

// ChosenRuntime returns the library that the user has named, or "".
func (o RuntimeOptions) ChosenRuntime() string {
	return cmp.Or(o.Library, os.Getenv("OCC_ONNXRUNTIME"))
}

func findRuntime(ctx context.Context, o RuntimeOptions, r release, system []string, load func(string) error) error {
	use := func(path string) error {
		path, err := usable(path)
		if err == nil && load != nil {
			err = load(path)
		}
		if err != nil {
			return fmt.Errorf("cannot load ONNX Runtime: %w; %s", err, runtimeAdvice)
		}
		return nil
	}
	if chosen := o.ChosenRuntime(); chosen != "" {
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
	case r.name == "":
		err = fmt.Errorf("there is no release for %s/%s", runtime.GOOS, runtime.GOARCH)
	case offlineBy() != "":
		err = fmt.Errorf("%s forbids a download", offlineBy())
	case err == nil:
		err = r.obtainOnce(ctx, o, cached)
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err != nil {
		return fmt.Errorf("cannot obtain ONNX Runtime (%w): get pip or npm working, %s", err, runtimeAdvice)
	}
	return use(cached)
}

// obtainOnce puts the library at path, unless another process has just done so,
// or has lately failed to.
func (r release) obtainOnce(ctx context.Context, o RuntimeOptions, path string) error {
	unlock, err := Lock(ctx, path)
	if err != nil {
		return err
	}
	defer unlock()
	if r.isAt(ctx, path) {
		return nil
	}

	failure, patience := path+".failed", 30*time.Minute
	if o.Optional {
		if info, err := os.Stat(failure); err == nil && time.Since(info.ModTime()).Abs() < retryAfter {
			why, _ := os.ReadFile(failure)
			return fmt.Errorf("an attempt failed less than a day ago: %s", why)
		}
		patience = 2 * time.Minute
	}
	limited, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if err = r.obtain(limited, path, o.Progress); err == nil {
		_ = os.Remove(failure)
	} else if ctx.Err() == nil {
		_ = os.WriteFile(failure, []byte(err.Error()), 0o666)
	}
	return err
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
