package statefile

import (
	"errors"
	"io/fs"
	"os"
	"runtime"

	"github.com/gofrs/flock"
)

// ErrLocked means that a state is open elsewhere, in this process or another.
var ErrLocked = errors.New("occ: the state is locked")

// A lock is a file of its own, because the state's file is replaced by renaming.
// It is removed on release, so that a name that was only opened leaves nothing behind.
type lock struct{ file *flock.Flock }

func acquire(path string) (*lock, error) {
	for {
		file := flock.New(path, flock.SetPermissions(fileMode))
		if ok, err := file.TryLock(); err != nil {
			return nil, err
		} else if !ok {
			return nil, ErrLocked
		}
		// The last holder may have removed the file between our opening and locking it.
		held, heldErr := file.Stat()
		named, namedErr := os.Stat(path)
		if heldErr == nil && namedErr == nil && os.SameFile(held, named) {
			return &lock{file}, nil
		}
		_ = file.Unlock()
		if heldErr != nil {
			return nil, heldErr
		} else if namedErr != nil && !errors.Is(namedErr, fs.ErrNotExist) {
			return nil, namedErr
		}
	}
}

func (l *lock) release() error {
	// Windows refuses to remove a file that anyone has open, which makes it safe
	// to try after unlocking. Elsewhere only the holder may remove it.
	if runtime.GOOS == "windows" {
		defer os.Remove(l.file.Path())
	} else {
		_ = os.Remove(l.file.Path())
	}
	return l.file.Unlock()
}
