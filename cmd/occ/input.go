package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// standard is the file name that stands for standard input or output.
const standard = "-"

// An input is a file or standard input.
type input struct {
	*os.File
	name string // for messages
	info fs.FileInfo
}

func openInput(path string) (*input, error) {
	in := &input{File: os.Stdin, name: inputName(path)}
	var err error
	if path != standard {
		if in.File, err = os.Open(path); err != nil {
			return nil, about(path, err)
		}
	}
	if in.info, err = in.Stat(); err == nil && in.info.IsDir() {
		err = errors.New("is a directory")
	}
	if err != nil {
		in.Close()
		return nil, about(in.name, err)
	}
	return in, nil
}

func inputName(path string) string {
	if path == standard {
		return "standard input"
	}
	return path
}

// atMostOneFile checks the arguments for onlyPath.
func atMostOneFile(cmd *cobra.Command, args []string) error {
	if len(args) > 1 {
		return fmt.Errorf("%s takes at most one file, and was given %d", cmd.Name(), len(args))
	}
	return nil
}

// onlyPath returns the file of a command that takes at most one.
func onlyPath(args []string) string {
	if len(args) == 0 {
		return standard
	}
	return args[0]
}

// Close leaves standard input open.
func (in *input) Close() error {
	if in.File == os.Stdin {
		return nil
	}
	return in.File.Close()
}

// size returns the length in bytes, or 0 if it is not known.
func (in *input) size() int64 {
	if !in.info.Mode().IsRegular() {
		return 0
	}
	return in.info.Size()
}

// about puts a file's name before an error, in place of any name that it has.
func about(name string, err error) error {
	if err == nil {
		return nil
	}
	switch e := err.(type) { //nolint:errorlint // only the outermost name is dropped
	case *fs.PathError:
		err = e.Err
	case *os.LinkError:
		err = e.Err
	}
	return fmt.Errorf("%s: %w", name, err)
}

func isTerminal(f *os.File) bool {
	return term.IsTerminal(int(f.Fd()))
}
