// Package fetch keeps the user's cache folder, and fills it on first use with
// language models' checkpoints and the ONNX Runtime library.
package fetch

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"github.com/occ/occ/internal/atomicfile"
)

// Progress is told how many bytes of a file have arrived. The total is 0 if it
// is unknown. A nil Progress is allowed everywhere.
type Progress = func(file string, done, total int64)

// Dir returns the cache folder, which may not exist yet.
func Dir() (string, error) {
	if dir := os.Getenv("OCC_CACHE"); dir != "" {
		return filepath.Abs(expandHome(dir))
	}
	dir, err := os.UserCacheDir()
	if err != nil {
		return "", fmt.Errorf("no cache folder (set OCC_CACHE to one): %w", err)
	}
	return filepath.Join(dir, "occ"), nil
}

// Lock waits until no other process or goroutine holds path, and holds it.
// The system lets go of a lock when its process dies.
func Lock(ctx context.Context, path string) (unlock func(), err error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return nil, unwritable(err)
	}
	lock := flock.New(path+".lock", flock.SetPermissions(0o666))
	if _, err := lock.TryLockContext(ctx, 50*time.Millisecond); err != nil {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		return nil, unwritable(err)
	}
	atomicfile.RemoveLeftovers(path)
	return func() { _ = lock.Unlock() }, nil
}

func unwritable(err error) error {
	return fmt.Errorf("cannot write to the cache (OCC_CACHE sets another folder): %w", err)
}

// WriteFile makes path hold all that write writes, or leaves it as it was.
// The caller holds the [Lock] of path.
func WriteFile(path string, write func(io.Writer) error) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return unwritable(err)
	}
	f, err := atomicfile.Create(path, 0o644)
	if err != nil {
		return unwritable(err)
	}
	defer f.Discard()
	if err := write(f); err != nil {
		return err
	}
	_ = f.Chmod(0o644) // so that users can share a cache, where the file system has modes
	if err := f.Commit(); err != nil {
		return unwritable(err)
	}
	return nil
}

var errHash = errors.New("its SHA-256 is not the pinned one")

// copyChecked copies src to dst, and fails if it has not the given SHA-256.
func copyChecked(ctx context.Context, dst io.Writer, src io.Reader, sum string) error {
	hash := sha256.New()
	for {
		_, err := io.CopyN(io.MultiWriter(dst, hash), src, 4<<20)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case errors.Is(err, io.EOF) && hex.EncodeToString(hash.Sum(nil)) == sum:
			return nil
		case errors.Is(err, io.EOF):
			return errHash
		case err != nil:
			return err
		}
	}
}

// copyFile copies the file at path to dst, and fails if it has not the given SHA-256.
func copyFile(ctx context.Context, dst io.Writer, path, sum string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	return copyChecked(ctx, dst, f, sum)
}

func checkFile(ctx context.Context, path, sum string) error {
	return copyFile(ctx, io.Discard, path, sum)
}

// A stamp, beside a file, records its hash with its size and time, so that a
// warm start need not read half a gigabyte again.
const stampSuffix = ".checked"

func stampOf(path, sum string) (string, error) {
	info, err := os.Stat(path)
	if err != nil {
		return "", err
	}
	return fmt.Sprintln(sum, info.Size(), info.ModTime().UnixNano()), nil
}

// stamp records that path has been checked. If it fails, the next start checks again.
func stamp(path, sum string) {
	if text, err := stampOf(path, sum); err == nil {
		_ = os.WriteFile(path+stampSuffix, []byte(text), 0o666)
	}
}

// intact reports whether the file at path has the given SHA-256.
func intact(ctx context.Context, path, sum string) bool {
	want, err := stampOf(path, sum)
	if err != nil {
		return false
	}
	if got, _ := os.ReadFile(path + stampSuffix); string(got) == want {
		return true
	}
	if checkFile(ctx, path, sum) != nil {
		return false
	}
	stamp(path, sum)
	return true
}
