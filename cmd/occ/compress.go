package main

import (
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/flags"
	"github.com/occ/occ/cmd/occ/internal/terminal"
)

type compressor struct {
	files  files.Flags
	loss   flags.Loss
	models flags.Model

	options []occ.Option
	model   *flags.OpenModel // opened for the first file that needs it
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
			if c.options, err = c.loss.Options(); err != nil {
				return err
			}
			defer func() { c.model.Close() }()
			return c.files.ConvertAll(cmd.Context(), &c, paths)
		},
	}
	c.files.Register(cmd)
	c.loss.Register(cmd)
	c.models.Register(cmd)
	return cmd
}

func (c *compressor) OutputPath(path string) (string, error) {
	if strings.HasSuffix(path, files.Suffix) && !c.files.Force {
		return "", errors.New("already ends in " + files.Suffix + "; give -f to compress it again")
	}
	return path + files.Suffix, nil
}

func (c *compressor) Convert(ctx context.Context, out *files.Output, in *files.Input) (err error) {
	if terminal.IsTerminal(out.File) && !c.files.Force {
		return files.Fatal(errors.New("will not write compressed data to a terminal; name a file, redirect the output, or give -f"))
	}
	if c.model == nil {
		if c.model, err = c.models.Open(ctx); err != nil {
			return files.Fatal(err)
		}
	}
	w, err := occ.NewWriter(out, append(c.options, occ.WithModel(c.model.Model))...)
	if err != nil {
		return files.Fatal(err)
	}
	// A failed stream is never closed: without its end mark, no reader takes it for whole.
	defer w.Reset(nil)
	if err := files.Feed(ctx, w, in, len(c.loss.Keep) > 0, func(head []byte) { c.loss.Warn(in.Name, head) }); err != nil {
		return err
	}
	if err := w.Close(); err != nil {
		return err
	}
	if c.models.Verbose {
		terminal.Note("%s: %s", in.Name, terminal.Summary(w.Stats()))
	}
	return nil
}
