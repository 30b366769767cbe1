// Package files opens the command's inputs and outputs, and moves text between them.
package files

import (
	"cmp"
	"context"
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/occ/occ/cmd/occ/internal/terminal"
)

// Suffix ends the name of a compressed file.
const Suffix = ".occ"

// Flags say where compress and decompress put their results.
type Flags struct {
	Stdout    bool
	Output    string
	Force     bool
	Remove    bool
	Recursive bool
}

// Register adds the flags to a command.
func (f *Flags) Register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.BoolVarP(&f.Stdout, "stdout", "c", false, "write to standard output")
	flags.StringVarP(&f.Output, "output", "o", "", "write to `FILE`")
	flags.BoolVarP(&f.Force, "force", "f", false, "overwrite files, and let compressed data use a terminal")
	flags.BoolVarP(&f.Recursive, "recursive", "r", false, "take all the files below each folder")
	flags.BoolVar(&f.Remove, "rm", false, "remove each source once its output is safely on disk")
	flags.BoolVarP(&terminal.Quiet, "quiet", "q", false, "print no warnings and no progress")
}

// RegisterKeep adds -k, which undoes an earlier --rm, under a long name.
func (f *Flags) RegisterKeep(cmd *cobra.Command, name string) {
	cmd.Flags().BoolFuncP(name, "k", "keep each source (the default)", func(string) error {
		f.Remove = false
		return nil
	})
}

// A Converter compresses or decompresses one file.
type Converter interface {
	// OutputPath returns the default name of the output for a file, or an error
	// if the file's name does not suit the converter.
	OutputPath(path string) (string, error)
	Convert(ctx context.Context, out *Output, in *Input) error
}

// A fatalError would be the same for every file, so it ends the command.
type fatalError struct{ error }

// Fatal marks a converter's error as one that ends the command.
func Fatal(err error) error { return fatalError{err} }

// ConvertAll converts each file, and goes on after one that fails.
func (f *Flags) ConvertAll(ctx context.Context, c Converter, paths []string) error {
	switch {
	case f.Output != "" && f.Stdout:
		return errors.New("give -c or -o, not both")
	case f.Output != "" && f.Output != standard && (len(paths) > 1 || f.Recursive):
		return errors.New("-o takes one input; with -c, several go into one output")
	case len(paths) == 0:
		paths = []string{standard}
	}
	var failed error
	for path, err := range f.sources(c, paths) {
		if err == nil {
			err = f.convertOne(ctx, c, path)
		}
		if ctx.Err() != nil {
			return cmp.Or(err, ctx.Err())
		}
		if fatal, ok := errors.AsType[fatalError](err); ok {
			return fatal.error
		}
		if err != nil {
			failed = terminal.ErrReported
		}
		if err != nil && !errors.Is(err, terminal.ErrReported) {
			terminal.Report(err)
		}
	}
	return failed
}

func (f *Flags) convertOne(ctx context.Context, c Converter, path string) error {
	in, err := OpenInput(path)
	if err != nil {
		return err
	}
	defer in.Close()

	target := f.Output
	switch {
	case target != "":
	case f.Stdout || path == standard:
		target = standard
	default:
		if target, err = c.OutputPath(path); err != nil {
			return About(path, err)
		}
	}
	out, err := createOutput(target, in, f.Force)
	if err != nil {
		return err
	}
	defer out.discard()

	if err := c.Convert(ctx, out, in); err != nil {
		return blame(in, err)
	}
	// A stopped conversion is kept only if its input cannot be read again.
	if err := ctx.Err(); err != nil && !in.EndsOnStop() {
		return err
	}
	if err := out.commit(); err != nil || !f.Remove || path == standard {
		return err
	}
	return removeSource(path, in, out)
}

// removeSource removes a file whose output is committed, unless the file has changed since it was opened.
func removeSource(path string, in *Input, out *Output) error {
	now, err := os.Stat(path)
	switch {
	case err != nil:
		return About(path, err)
	case out.temporary == nil || !in.info.Mode().IsRegular():
		terminal.Warn("warning: %s is kept: --rm needs both it and its output to be regular files", path)
		return nil
	case !os.SameFile(now, in.info) || now.Size() != in.info.Size() || !now.ModTime().Equal(in.info.ModTime()):
		return About(path, errors.New("changed while it was read, so it is kept"))
	}
	in.Close() // Windows cannot remove an open file
	return About(path, os.Remove(path))
}

// blame adds the input's name to an error, unless the error came from writing the output.
func blame(in *Input, err error) error {
	if w, ok := errors.AsType[writeError](err); ok {
		return w
	}
	return About(in.Name, err)
}
