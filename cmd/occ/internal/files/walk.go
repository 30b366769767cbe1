package files

import (
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"strings"

	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/internal/atomicfile"
)

// sources yields the files to convert, and any error in finding them. With -r,
// a folder stands for the files below it whose names suit the converter.
func (f *Flags) sources(c Converter, paths []string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		for _, path := range paths {
			info, err := os.Stat(path)
			switch {
			case path == standard || err != nil: // opening the file will report the error
			case info.IsDir() && f.Recursive:
				if !walk(c, path, yield) {
					return
				}
				continue
			case !info.IsDir() && f.skips(path, info):
				continue
			}
			if !yield(path, nil) {
				return
			}
		}
	}
}

// skips warns of a file that gzip would leave alone too, and reports whether path is one.
func (f *Flags) skips(path string, info fs.FileInfo) bool {
	link, err := os.Lstat(path)
	switch {
	case f.Stdout || f.Output == standard:
		return false
	case f.Output == "" && !info.Mode().IsRegular(): // opening a FIFO can block for ever
		terminal.Warn("warning: %s is not a regular file, and is skipped; give -c or -o to read it", path)
	case f.Remove && !f.Force && info.Mode().IsRegular() && err == nil && link.Mode()&fs.ModeSymlink != 0:
		terminal.Warn("warning: %s is a symbolic link, and is skipped; give -f to let --rm remove it", path)
	default:
		return false
	}
	return true
}

// walk yields the regular files below a folder, and follows no link. It lists a
// folder before it yields any of its files, so it never meets their outputs.
func walk(c Converter, folder string, yield func(string, error) bool) bool {
	entries, err := os.ReadDir(folder)
	if err != nil && !yield(folder, About(folder, err)) {
		return false
	}
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		if path == standard {
			path = "." + string(filepath.Separator) + path
		}
		_, unsuited := c.OutputPath(path)
		switch {
		case entry.IsDir():
			if !walk(c, path, yield) {
				return false
			}
		case unsuited != nil || strings.HasPrefix(entry.Name(), atomicfile.Prefix):
		case !entry.Type().IsRegular():
			terminal.Warn("warning: %s is not a regular file, and is skipped", path)
		case !yield(path, nil):
			return false
		}
	}
	return true
}
