//go:build unix

package files

import (
	"io/fs"
	"os"
	"syscall"
)

// keepOwner gives f the owner and group of like, as far as the user may, and
// returns the mode that f should get.
func keepOwner(f *os.File, like fs.FileInfo) fs.FileMode {
	mode := like.Mode().Perm()
	stat, ok := like.Sys().(*syscall.Stat_t)
	if ok && f.Chown(int(stat.Uid), int(stat.Gid)) != nil && f.Chown(-1, int(stat.Gid)) != nil {
		// Another group must get no more than everyone had.
		return mode&^0o070 | mode&(mode<<3)&0o070
	}
	return mode
}
