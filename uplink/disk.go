package uplink

import (
	"errors"
	"fmt"
	"path/filepath"

	"github.com/occ/occ/internal/statefile"
)

// NewDiskStore returns a Store that keeps each state in a file in dir, which it
// creates if need be. Only the owner can read what it creates. A file is named
// by a hash, so a name never becomes a path.
//
// An append that a power cut interrupted is dropped. Any other damage to a file
// is an error that wraps [occ.ErrDamaged] and names the file. A write that finds
// the disk full leaves the earlier state whole. The locks are the operating
// system's, so dir should not be on a network file system.
func NewDiskStore(dir string) (Store, error) {
	if dir == "" {
		return nil, errors.New("occ: the directory for the state has no name")
	}
	dir, err := filepath.Abs(dir)
	if err == nil {
		err = statefile.MakeFolder(dir)
	}
	if err != nil {
		return nil, fmt.Errorf("occ: cannot make the directory for the state: %w", err)
	}
	return diskStore(dir), nil
}

type diskStore string

func (dir diskStore) Open(name string) (State, error) {
	file, err := statefile.Open(string(dir), name)
	if errors.Is(err, statefile.ErrLocked) {
		return nil, fmt.Errorf("%w (in %s)", ErrLocked, dir)
	} else if err != nil {
		return nil, err
	}
	return file, nil
}
