package main

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"time"
)

var (
	errExists   = errors.New("already exists; give -f to overwrite it, or -o to name another file")
	errSameFile = errors.New("is also the input; give -o to name another file")
)

// An output is where a result goes. A regular file is written under a
// temporary name and appears only when it is complete.
type output struct {
	file    *os.File
	name    string      // for messages
	target  string      // the path that a temporary file will take, or ""
	replace bool        // whether target may be overwritten
	like    fs.FileInfo // the file whose mode and time are kept, or nil
}

// partialPrefix starts the name of a file that is still being written.
const partialPrefix = ".occ-"

// partialFiles holds the outputs that are neither committed nor discarded.
var partialFiles sync.Map

// discardPartialFiles is for a process that ends with a command still running.
func discardPartialFiles() {
	for out := range partialFiles.Range {
		out.(*output).discard()
	}
}

// createOutput opens the place for what is made from in. The caller must call
// discard, whether or not it has called commit.
func createOutput(path string, in *input, replace bool) (*output, error) {
	if path == standard {
		return standardOutput(in)
	}
	out := &output{name: path, target: path, replace: replace}
	old, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		err = out.createTemporary(in)
	case err != nil:
	case isFile(os.Stdout, old): // such as /dev/stdout
		return standardOutput(in)
	case old.IsDir():
		err = errors.New("is a directory")
	case !old.Mode().IsRegular(): // a device or a pipe must stay what it is
		out.target = ""
		out.file, err = os.OpenFile(path, os.O_WRONLY, 0)
	case os.SameFile(old, in.info):
		err = errSameFile
	case !replace:
		err = errExists
	default:
		if out.target, err = filepath.EvalSymlinks(path); err == nil {
			err = out.createTemporary(in)
		}
	}
	if err != nil {
		return nil, about(path, err)
	}
	return out, nil
}

func standardOutput(in *input) (*output, error) {
	if in.info.Mode().IsRegular() && isFile(os.Stdout, in.info) {
		return nil, about(in.name, errors.New("is also standard output"))
	}
	return &output{file: os.Stdout, name: "standard output"}, nil
}

func isFile(f *os.File, info fs.FileInfo) bool {
	own, err := f.Stat()
	return err == nil && os.SameFile(own, info)
}

func (o *output) createTemporary(in *input) (err error) {
	mode := fs.FileMode(0o666)
	if in.File != os.Stdin && in.info.Mode().IsRegular() {
		o.like, mode = in.info, 0o600 // private until it gets the input's mode
	}
	path := filepath.Join(filepath.Dir(o.target), partialPrefix+rand.Text()[:10])
	if o.file, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode); err == nil {
		partialFiles.Store(o, nil)
	}
	return err
}

// A writeError is the output's fault, though it comes by way of the input.
type writeError struct{ error }

func (o *output) Write(p []byte) (int, error) {
	n, err := o.file.Write(p)
	if err != nil {
		return n, writeError{about(o.name, err)}
	}
	return n, nil
}

// commit completes the output.
func (o *output) commit() error {
	if o.file == os.Stdout {
		return nil
	}
	err := o.file.Close()
	if err == nil && o.target != "" {
		err = o.rename()
	}
	if err != nil {
		return writeError{about(o.name, err)}
	}
	return nil
}

func (o *output) rename() error {
	path := o.file.Name()
	if o.like != nil {
		// Some file systems have no modes or times, and the data matters more.
		if err := errors.Join(os.Chmod(path, o.like.Mode().Perm()), os.Chtimes(path, time.Time{}, o.like.ModTime())); err != nil {
			note("warning: %s: could not keep the input's mode and time", o.name)
		}
	}
	// The work may have taken long enough for someone else to take the name.
	if _, err := os.Lstat(o.target); err == nil && !o.replace {
		return errExists
	}
	return os.Rename(path, o.target)
}

// discard removes an output that was not committed.
func (o *output) discard() {
	if o.file != os.Stdout {
		o.file.Close()
	}
	if o.target != "" {
		os.Remove(o.file.Name())
		partialFiles.Delete(o)
	}
}
