package files

import (
	"errors"
	"io/fs"
	"os"
	"os/signal"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/internal/atomicfile"
)

var (
	errExists   = errors.New("already exists; give -f to overwrite it, or name another file")
	errSameFile = errors.New("is also the input; give -o to name another file")
)

// An Output is where a result goes. A regular file is written under a
// temporary name and appears only when it is complete.
type Output struct {
	File      *os.File
	name      string           // for messages
	temporary *atomicfile.File // nil unless the output is a regular file
	replace   bool             // whether a file of that name may be replaced
	like      fs.FileInfo      // the file whose owner, mode and time are kept, or nil
}

// partialFiles holds the outputs that are neither committed nor discarded.
var partialFiles sync.Map

// brokenPipes catches SIGPIPE while there is a partial file. Nothing reads it.
var brokenPipes = make(chan os.Signal, 1)

// DiscardPartialFiles removes all temporary files. It is for a process that
// exits while a command is still running.
func DiscardPartialFiles() {
	for out := range partialFiles.Range {
		out.(*Output).discard()
	}
}

// createOutput opens the output for the input in. The caller must call
// discard, whether or not it has called commit.
func createOutput(path string, in *Input, replace bool) (*Output, error) {
	if path == standard {
		return standardOutput(in)
	}
	out := &Output{name: path, replace: replace}
	old, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		err = out.createTemporary(in)
	case err != nil:
	case isFile(os.Stdout, old) && !isNull(path): // such as /dev/stdout
		return standardOutput(in)
	case old.IsDir():
		err = errors.New("is a directory")
	case !old.Mode().IsRegular(): // a device or a pipe is written to, never replaced
		out.File, err = os.OpenFile(path, os.O_WRONLY, 0)
	case os.SameFile(old, in.info):
		err = errSameFile
	case !replace:
		err = errExists
	default:
		err = out.createTemporary(in)
	}
	if err != nil {
		return nil, About(path, err)
	}
	return out, nil
}

func standardOutput(in *Input) (*Output, error) {
	if in.info.Mode().IsRegular() && isFile(os.Stdout, in.info) {
		return nil, About(in.Name, errors.New("is also standard output"))
	}
	return &Output{File: os.Stdout, name: "standard output"}, nil
}

// isNull reports whether path names the null device. On Windows os.SameFile
// cannot tell that device from a console or a pipe.
func isNull(path string) bool {
	return strings.EqualFold(strings.TrimPrefix(path, `\\.\`), os.DevNull)
}

func isFile(f *os.File, info fs.FileInfo) bool {
	own, err := f.Stat()
	return err == nil && os.SameFile(own, info)
}

func (o *Output) createTemporary(in *Input) (err error) {
	mode := fs.FileMode(0o666)
	if in.File != os.Stdin && in.info.Mode().IsRegular() {
		o.like, mode = in.info, 0o600 // private until it gets the input's mode
	}
	// A note to a closed standard error would end the process with SIGPIPE, and
	// leave the temporary file behind. While the signal is caught, the note just fails.
	signal.Notify(brokenPipes, syscall.SIGPIPE)
	if o.temporary, err = atomicfile.Create(o.name, mode); err == nil {
		o.File = o.temporary.File
		partialFiles.Store(o, nil)
	} else {
		signal.Stop(brokenPipes)
	}
	return err
}

// IsAtomic reports whether the output appears only if it is complete.
func (o *Output) IsAtomic() bool { return o.temporary != nil }

// A writeError is a failure to write the output. It already names that file.
type writeError struct{ error }

func (o *Output) Write(p []byte) (int, error) {
	n, err := o.File.Write(p)
	if err != nil {
		return n, writeError{About(o.name, err)}
	}
	return n, nil
}

// commit completes the output. A regular file is on disk when it returns.
func (o *Output) commit() (err error) {
	switch {
	case o.temporary != nil:
		err = o.rename()
	case o.File != os.Stdout:
		err = o.File.Close()
	}
	if err != nil {
		return writeError{About(o.name, err)}
	}
	return nil
}

func (o *Output) rename() error {
	if o.like != nil {
		// Some file systems have no modes or times, and the data matters more.
		mode := keepOwner(o.File, o.like)
		if errors.Join(o.File.Chmod(mode), os.Chtimes(o.File.Name(), time.Time{}, o.like.ModTime())) != nil {
			terminal.Warn("warning: %s: could not keep the input's mode and time", o.name)
		}
	}
	// The work may have taken long enough for someone else to take the name.
	if _, err := os.Lstat(o.name); err == nil && !o.replace {
		return errExists
	}
	return o.temporary.Commit()
}

// discard removes an output that was not committed.
func (o *Output) discard() {
	switch {
	case o.temporary != nil:
		o.temporary.Discard()
		partialFiles.Delete(o)
		signal.Stop(brokenPipes)
	case o.File != os.Stdout:
		o.File.Close()
	}
}

// WriteFile writes a whole file. It replaces only a regular one, and only if told to.
func WriteFile(path string, data []byte, perm fs.FileMode, replace bool) error {
	if info, err := os.Lstat(path); err == nil && !replace {
		return About(path, errExists)
	} else if err == nil && !info.Mode().IsRegular() {
		return About(path, errors.New("is not a regular file"))
	}
	return About(path, atomicfile.WriteFile(path, data, perm))
}
