package atomicfile

import (
	"io/fs"
	"os"
	"path/filepath"
)

// A Sole is the path of a file that only the caller writes, for example because
// it holds a lock. Its temporary name is fixed, so a leftover can be removed
// without listing a folder that may hold many thousands of files.
type Sole string

func (s Sole) temporary() string {
	folder, name := filepath.Split(string(s))
	return folder + Prefix + name
}

// Write is like [WriteFile].
func (s Sole) Write(data []byte, perm fs.FileMode) error {
	s.RemoveLeftover()
	temporary, err := os.OpenFile(s.temporary(), os.O_WRONLY|os.O_CREATE|os.O_EXCL, perm)
	if err != nil {
		return err
	}
	return (&File{temporary, string(s)}).commitData(data)
}

// RemoveLeftover removes what a killed process had written.
func (s Sole) RemoveLeftover() { _ = os.Remove(s.temporary()) }
