package main

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/flags"
	"github.com/occ/occ/cmd/occ/internal/terminal"
)

// streamFlags are those that compression and decompression share.
type streamFlags struct {
	files  files.Flags
	models flags.Model
	memory flags.Memory
}

func (s *streamFlags) register(cmd *cobra.Command, model string) {
	s.files.Register(cmd)
	s.models.Register(cmd, model)
	s.memory.Register(cmd)
}

type compressor struct {
	*streamFlags
	loss  flags.Loss
	every flags.Every

	options []occ.Option
	model   *flags.OpenModel // opened for the first file that needs it
}

func compressCommand() *cobra.Command {
	c := compressor{streamFlags: new(streamFlags)}
	cmd := &cobra.Command{
		Use:   "compress [FILE...]",
		Short: "Compress each FILE to FILE.occ",
		Long: `Compress each FILE to FILE.occ, and keep FILE.
With no FILE, or with -, compress standard input to standard output.`,
		Example: `  occ compress notes.txt
  tail -f sensors.csv | occ compress --within temp=0.05 | ssh host occ decompress
  occ compress -m smollm2 -a 0.1 --keep '(?i)\bnot\b' -o short.occ notes.txt`,
		RunE: func(cmd *cobra.Command, paths []string) error { return c.run(cmd.Context(), paths) },
	}
	c.register(cmd, flags.Blend)
	c.files.RegisterKeep(cmd, "keep-source")
	c.loss.Register(cmd, "keep")
	c.registerEvery(cmd)
	return cmd
}

func (c *compressor) registerEvery(cmd *cobra.Command) {
	c.every.Register(cmd, "send the text of a pipe after at most `TIME`, such as 30s; 0 sends each line (default: after 250ms of waiting for input)")
}

func (c *compressor) run(ctx context.Context, paths []string) (err error) {
	if c.options, err = c.loss.Options(false); err != nil {
		return err
	}
	if c.files.Remove && c.loss.IsLossy() && !c.files.Force {
		terminal.Warn("warning: --rm keeps the source of a lossy compression, unless you give -f")
		c.files.Remove = false
	}
	defer func() { c.model.Close() }()
	if err = c.files.ConvertAll(ctx, c, paths); err == nil {
		c.loss.Tell(true)
	}
	return err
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
	w, err := occ.NewWriter(out, slices.Concat(c.options, c.memory.Options(), []occ.Option{occ.WithModel(c.model.Model)})...)
	if err != nil {
		return files.Fatal(err)
	}
	// A failed stream is never closed: without its end mark, no reader takes it for whole.
	defer w.Reset(nil)
	feeder := files.Feeder{
		Every:      c.every.Delay,
		WholeLines: len(c.loss.Keep) > 0,
		Started:    func(head []byte) { c.loss.Warn(in.Name, head) },
		Read:       c.loss.Observe,
		Flushed:    func() { c.loss.Tell(false) },
	}
	if err := feeder.Feed(in.EndOnStop(ctx), w, in); err != nil {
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
