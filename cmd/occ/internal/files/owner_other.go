//go:build !unix

package files

import (
	"io/fs"
	"os"
)

func keepOwner(_ *os.File, like fs.FileInfo) fs.FileMode { return like.Mode().Perm() }
