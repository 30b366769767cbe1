package main

import (
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/occ/occ"
)

type compressor struct {
	files  fileFlags
	loss   lossFlags
	models modelFlags

	options []occ.Option
	model   *openModel // opened for the first file that needs it
}

func compressCommand() *cobra.Command {
	var c compressor
	cmd := &cobra.Command{
		Use:   "compress [FILE...]",
		Short: "Compress each FILE to FILE.occ",
		Long: `Compress each FILE to FILE.occ, and keep FILE.
With no FILE, or with -, compress standard input to standard output.`,
		Example: `  occ compress notes.txt
  occ compress -m gpt2 -a 0.1 --keep '(?i)\bnot\b' -o short.occ notes.txt`,
		RunE: func(cmd *cobra.Command, paths []string) (err error) {
			if c.options, err = c.loss.options(); err != nil {
				return err
			}
			defer func() { c.model.close() }()
			return c.files.convertAll(cmd.Context(), &c, paths)
		},
	}
	c.files.register(cmd)
	c.loss.register(cmd)
	c.models.register(cmd)
	return cmd
}

func (c *compressor) outputPath(path string) (string, error) {
	if strings.HasSuffix(path, suffix) && !c.files.force {
		return "", errors.New("already ends in " + suffix + "; give -f to compress it again")
	}
	return path + suffix, nil
}

func (c *compressor) convert(ctx context.Context, out *output, in *input) (err error) {
	if isTerminal(out.file) && !c.files.force {
		return fatalError{errors.New("will not write compressed data to a terminal; name a file, redirect the output, or give -f")}
	}
	if c.model == nil {
		if c.model, err = c.models.open(ctx); err != nil {
			return fatalError{err}
		}
	}
	w, err := occ.NewWriter(out, append(c.options, occ.WithModel(c.model.model))...)
	if err != nil {
		return fatalError{err}
	}
	// A failed stream is never closed: without its end mark, no reader takes it for whole.
	defer w.Reset(nil)
	if err := feed(ctx, w, in, &c.loss); err != nil {
		return err
	}
	if err := w.Close(); err != nil {
		return err
	}
	if c.models.verbose {
		note("%s: %s", in.name, summary(w.Stats()))
	}
	return nil
}
