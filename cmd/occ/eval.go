package main

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/occ/occ/cmd/occ/internal/eval"
	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/flags"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/predictor/blend"
	"github.com/occ/occ/predictor/ngram"
)

type evaluation struct {
	config eval.Config
	models flags.Model
	folder string
}

func evalCommand() *cobra.Command {
	var e evaluation
	cmd := &cobra.Command{
		Use:   "eval FILE [SECOND]",
		Short: "Measure the paper's schemes and this library's stream on FILE",
		Long: `Measure the schemes of arXiv 2503.08340, and this library's stream, on the start
of FILE. Print a table, and write it as CSV with a figure of rate against
distortion. With SECOND, also draw the outage rate over a text whose source
changes halfway from FILE to SECOND.

Finished passes of the model are kept, so the same command resumes a run.`,
		Example: `  occ eval book.txt chat.txt
  occ eval -m smollm2 -a 0,0.2 --schemes occ,stream -o results book.txt`,
		RunE: func(cmd *cobra.Command, paths []string) error {
			if len(paths) < 1 || len(paths) > 2 {
				return errors.New("eval takes a FILE, and perhaps a second one (see occ eval --help)")
			}
			return e.run(cmd.Context(), paths)
		},
	}
	c, set := &e.config, cmd.Flags()
	set.StringVarP(&e.folder, "output", "o", "occ-eval", "write the CSV files and figures in `FOLDER`")
	set.StringVar(&c.Cache, "cache", "", "keep finished passes in `FOLDER` (default: passes, in the output folder)")
	set.Float64SliceVarP(&c.Alphas, "alpha", "a", []float64{0, 0.1, 0.2, 0.3, 0.5}, "`LIST` of the shares of symbols that may be guesses")
	set.Lookup("alpha").DefValue = "0,0.1,0.2,0.3,0.5"
	set.StringSliceVar(&c.Schemes, "schemes", eval.Schemes(), "`LIST` of the schemes to measure")
	set.IntVar(&c.Segments, "segments", 3, "measure on `N` segments")
	set.IntVar(&c.Length, "length", 3500, "put `N` symbols in a segment")
	set.Float64SliceVar(&c.BlockAlphas, "block-alpha", nil, "`LIST` in place of --alpha for block coding, which is slow")
	set.Lookup("block-alpha").DefValue = ""
	set.IntVar(&c.BlockPasses, "block-passes", 6, "end a block search after `N` passes, if one has met alpha")
	set.Float64Var(&c.ChangeAlpha, "change-alpha", 0.2, "`ALPHA` for the text whose source changes")
	set.Uint64Var(&c.Seed, "seed", 1, "draw the dropouts from the seed `N`")
	set.IntVarP(&c.Jobs, "jobs", "j", 0, "run `N` passes at once (default: 1 for a language model, else one for each CPU)")
	e.models.Register(cmd, flags.Ngram)
	set.Lookup("verbose").Usage = "print the model and each pass on standard error"
	return cmd
}

func (e *evaluation) run(ctx context.Context, paths []string) error {
	c := e.config
	if c.Jobs == 0 {
		c.Jobs = 1 // a language model has threads of its own
		if e.models.Name == "" || flags.IsEmbedded(e.models.Name) {
			c.Jobs = runtime.GOMAXPROCS(0)
		}
	}
	if c.Cache == "" {
		c.Cache = filepath.Join(e.folder, "passes")
	}
	if err := c.Check(); err != nil {
		return err
	}
	var texts [2]io.Reader
	for i, path := range paths {
		in, err := files.OpenInput(path)
		if err != nil {
			return err
		}
		defer in.Close()
		texts[i] = in
	}
	if err := os.MkdirAll(e.folder, 0o777); err != nil {
		return files.About("output folder "+e.folder, err)
	}
	m, err := e.models.Open(ctx)
	if err != nil {
		return err
	}
	defer m.Close()
	c.Plain, c.Stream = ngram.Default(), m.Model
	if m.LLM != nil {
		c.Plain = m.LLM
	} else if e.models.Name == flags.Blend {
		c.Plain = blend.Default()
	}

	r, err := e.measure(ctx, c, texts[0], texts[1])
	if err != nil {
		return err
	}
	if r.Segments < c.Segments || r.Length < c.Length {
		terminal.Note("%s is short: measured on %d × %d symbols", files.InputName(paths[0]), r.Segments, r.Length)
	}
	if err := errors.Join(r.WriteTable(os.Stdout), r.Save(e.folder)); err != nil {
		return err
	}
	terminal.Note("ran %d passes and reused %d; the results are in %s", r.Ran, r.Reused, e.folder)
	return nil
}

// measure runs the evaluation under a progress bar.
func (e *evaluation) measure(ctx context.Context, c eval.Config, text, second io.Reader) (*eval.Report, error) {
	var bar *terminal.Progress
	defer func() { bar.Finish() }()
	started := false
	c.Progress = func(done, total int64) {
		if !started {
			bar, started = terminal.NewProgress("measuring", total), true
		}
		bar.Set(done)
	}
	if e.models.Verbose {
		c.Pass = func(line string) {
			bar.Finish()
			terminal.Note("%s", line)
		}
	}
	return eval.Run(ctx, c, text, second)
}
