// Package atomicfile writes files that appear whole or not at all.
package atomicfile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// Prefix starts the name of a file that is still being written.
const Prefix = ".occ-"

// A File is written under a temporary name in the folder of its target.
type File struct {
	*os.File
	target string
}

// stem starts the temporary names of a target. It has a hash of the target's
// name, since the name itself may already be as long as a name can be.
func stem(target string) string {
	return fmt.Sprintf("%s%08x-", Prefix, crc32.ChecksumIEEE([]byte(filepath.Base(target))))
}

// Create starts a file that will replace target. The caller must call Discard,
// whether or not it has called Commit.
func Create(target string, perm fs.FileMode) (*File, error) {
	// filepath.Join would resolve ".." by its spelling, which is wrong after a link.
	folder, _ := filepath.Split(target)
	f, err := os.OpenFile(folder+stem(target)+rand.Text()[:8], os.O_WRONLY|os.O_CREATE|os.O_EXCL, perm)
	if err != nil {
		return nil, err
	}
	return &File{f, target}, nil
}

// Commit waits until the content is on disk, and gives it the target's name.
// If that name is a symbolic link, the link is replaced.
func (f *File) Commit() error {
	if err := errors.Join(f.Sync(), f.Close()); err != nil {
		return err
	}
	if err := os.Rename(f.Name(), f.target); err != nil {
		return err
	}
	SyncFolder(filepath.Dir(f.target))
	return nil
}

// SyncFolder waits until the new names in a folder are on disk, on systems that can sync a folder.
func SyncFolder(path string) {
	if folder, err := os.Open(path); err == nil {
		_ = folder.Sync()
		_ = folder.Close()
	}
}

// Discard removes a file that was not committed.
func (f *File) Discard() {
	_ = f.Close()
	_ = os.Remove(f.Name())
}

// WriteFile is like os.WriteFile, but leaves target as it was if it fails.
func WriteFile(target string, data []byte, perm fs.FileMode) error {
	f, err := Create(target, perm)
	if err != nil {
		return err
	}
	return f.commitData(data)
}

// commitData commits a new file with that content, or else discards it.
func (f *File) commitData(data []byte) error {
	defer f.Discard()
	if _, err := f.Write(data); err != nil {
		return err
	}
	return f.Commit()
}

// RemoveLeftovers removes what killed processes had written for target. The
// caller must know that no other process is writing it.
func RemoveLeftovers(target string) {
	folder := filepath.Dir(target)
	entries, _ := os.ReadDir(folder)
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), stem(target)) {
			_ = os.Remove(filepath.Join(folder, entry.Name()))
		}
	}
}
