package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"
)

// suffix ends the name of a compressed file.
const suffix = ".occ"

// fileFlags say where compress and decompress put their results.
type fileFlags struct {
	stdout bool
	output string
	force  bool
}

func (f *fileFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.BoolVarP(&f.stdout, "stdout", "c", false, "write to standard output")
	flags.StringVarP(&f.output, "output", "o", "", "write to `FILE`")
	flags.BoolVarP(&f.force, "force", "f", false, "overwrite files, and let compressed data use a terminal")
}

// A converter is the work of compress or decompress on one file.
type converter interface {
	// outputPath names the result of a file when the flags do not.
	outputPath(path string) (string, error)
	convert(ctx context.Context, out *output, in *input) error
}

// A fatalError would be the same for every file, so it ends the command.
type fatalError struct{ error }

// convertAll converts each file, and goes on after one that fails.
func (f *fileFlags) convertAll(ctx context.Context, c converter, paths []string) error {
	switch {
	case f.output != "" && f.stdout:
		return errors.New("give -c or -o, not both")
	case f.output != "" && f.output != standard && len(paths) > 1:
		return errors.New("-o takes one input; with -c, several go into one output")
	case len(paths) == 0:
		paths = []string{standard}
	}
	var failed error
	for _, path := range paths {
		err := f.convertOne(ctx, c, path)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if fatal, ok := errors.AsType[fatalError](err); ok {
			return fatal.error
		}
		if err != nil {
			report(err)
			failed = errReported
		}
	}
	return failed
}

func (f *fileFlags) convertOne(ctx context.Context, c converter, path string) error {
	in, err := openInput(path)
	if err != nil {
		return err
	}
	defer in.Close()

	target := f.output
	switch {
	case target != "":
	case f.stdout || path == standard:
		target = standard
	default:
		if target, err = c.outputPath(path); err != nil {
			return about(path, err)
		}
	}
	out, err := createOutput(target, in, f.force)
	if err != nil {
		return err
	}
	defer out.discard()

	if err := c.convert(ctx, out, in); err != nil {
		return blame(in, err)
	}
	// Ctrl-C also ends a pipeline's earlier programs, which looks like a complete input.
	if err := ctx.Err(); err != nil {
		return err
	}
	return out.commit()
}

// blame names the file that an error is about: the input, unless it is the output.
func blame(in *input, err error) error {
	if w, ok := errors.AsType[writeError](err); ok {
		return w
	}
	return about(in.name, err)
}
