// Package statefile keeps a string of bytes in a file that survives power cuts,
// and tells an interrupted append, which it drops, from damage, which it reports.
package statefile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/occ/occ/internal/atomicfile"
)

// The state holds the text of messages, so only its owner may read it.
const (
	folderMode = 0o700
	fileMode   = 0o600
)

// MakeFolder creates dir and any missing parents, and waits until they are on disk.
func MakeFolder(dir string) error {
	var parents []string
	for d := dir; d != filepath.Dir(d); d = filepath.Dir(d) {
		if _, err := os.Stat(d); err == nil {
			break
		}
		parents = append(parents, filepath.Dir(d))
	}
	if err := os.MkdirAll(dir, folderMode); err != nil {
		return err
	}
	for _, parent := range parents {
		atomicfile.SyncFolder(parent)
	}
	return nil
}

// A File is a state that this process has locked. Nothing but the lock exists
// on disk until the first write.
type File struct {
	path   string
	lock   *lock // nil once closed
	exists bool  // the file has been seen, so it is an error if it is gone
}

// Open locks the state of that name in dir, or returns an error that wraps [ErrLocked].
func Open(dir, name string) (*File, error) {
	f := &File{path: filepath.Join(dir, fileName(name))}
	var err error
	if f.lock, err = acquire(f.path + ".lock"); err != nil {
		return nil, f.explain(err)
	}
	atomicfile.Sole(f.path).RemoveLeftover()
	return f, nil
}

// Load returns the committed bytes.
func (f *File) Load() (data []byte, err error) {
	_, err = f.use(os.O_RDONLY, func(file *os.File, h header) error {
		data, err = readCommitted(file, h)
		return err
	})
	return data, err
}

// Append adds data to the end, and waits until it is on disk.
func (f *File) Append(data []byte) error {
	found, err := f.use(os.O_RDWR, func(file *os.File, h header) error { return commit(file, h, data) })
	if err != nil || found {
		return err
	}
	return f.Replace(data) // a file never exists without a header
}

// Replace makes data the whole state, and waits until it is on disk.
func (f *File) Replace(data []byte) error {
	if f.lock == nil {
		return f.explain(fs.ErrClosed)
	}
	if err := atomicfile.Sole(f.path).Write(append(header{}.extend(data).bytes(), data...), fileMode); err != nil {
		return f.explain(err)
	}
	f.exists = true
	return nil
}

// Close releases the lock.
func (f *File) Close() error {
	if f.lock == nil {
		return nil
	}
	err := f.lock.release()
	f.lock = nil
	return f.explain(err)
}

// use calls do with the file and its header, unless nothing was ever written.
func (f *File) use(flag int, do func(*os.File, header) error) (found bool, err error) {
	defer func() { err = f.explain(err) }()
	if f.lock == nil {
		return false, fs.ErrClosed
	}
	file, err := os.OpenFile(f.path, flag, 0)
	if errors.Is(err, fs.ErrNotExist) && !f.exists {
		return false, nil
	} else if err != nil {
		return false, err
	}
	defer file.Close() // every write has been synced, so this can lose nothing
	f.exists = true
	info, err := file.Stat()
	if err != nil {
		return true, err
	}
	h, err := readHeader(file, info.Size())
	if err != nil {
		return true, err
	}
	return true, do(file, h)
}

// explain adds the file's name to an error.
func (f *File) explain(err error) error {
	if err == nil {
		return nil
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("occ: cannot %s the state in %s: %w", pathErr.Op, f.path, pathErr.Err)
	}
	return fmt.Errorf("%w (%s)", err, f.path)
}
