package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/flags"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/predictor"
)

type decompressor struct {
	files     files.Flags
	models    flags.Model
	guesses   flags.Guess
	maxOutput flags.ByteSize
	test      bool

	open map[predictor.Description]*flags.OpenModel
}

func decompressCommand() *cobra.Command {
	d := decompressor{open: map[predictor.Description]*flags.OpenModel{}}
	cmd := &cobra.Command{
		Use:   "decompress [FILE.occ...]",
		Short: "Decompress each FILE.occ to FILE",
		Long: `Decompress each FILE.occ to FILE, and keep FILE.occ.
With no FILE, or with -, decompress standard input to standard output.

The header gives the settings and names the model, which is downloaded if need
be. Only a checkpoint's folder (-m) and a dictionary (-D) have to be given again.`,
		Example: `  occ decompress notes.txt.occ
  occ decompress -c --mark short.occ`,
		RunE: func(cmd *cobra.Command, paths []string) error {
			if d.test {
				if d.files.Output != "" {
					return errors.New("give -t or -o, not both")
				}
				d.files.Stdout = true
			}
			defer func() {
				for _, m := range d.open {
					m.Close()
				}
			}()
			return d.files.ConvertAll(cmd.Context(), &d, paths)
		},
	}
	d.files.Register(cmd)
	d.models.Register(cmd)
	cmd.Flag("plain").Hidden = true // the header knows; accepted so that both ends can share their flags
	d.guesses.Register(cmd)
	cmd.Flags().Var(&d.maxOutput, "max-output", "fail if a file gives more than `SIZE` bytes, such as 10M")
	cmd.Flags().BoolVarP(&d.test, "test", "t", false, "check the files and write nothing")
	return cmd
}

func (d *decompressor) OutputPath(path string) (string, error) {
	plain, ok := strings.CutSuffix(path, files.Suffix)
	if !ok || filepath.Base(path) == files.Suffix {
		return "", errors.New("is not named FILE" + files.Suffix + "; give -c or -o to say where the text goes")
	}
	return plain, nil
}

func (d *decompressor) Convert(ctx context.Context, out *files.Output, in *files.Input) error {
	if terminal.IsTerminal(in.File) && !d.files.Force {
		return files.Fatal(errors.New("will not read compressed data from a terminal; name a file, redirect the input, or give -f"))
	}
	var dst io.Writer = out
	bar := terminal.NewProgress(in.Name, in.Size())
	if d.test {
		dst = io.Discard
	} else if terminal.IsTerminal(out.File) {
		bar = nil // the text shows the progress
	}
	defer bar.Finish()

	text, opts := d.guesses.Show(dst, terminal.StyleFor(out.File))
	opts = append(opts, occ.WithModelFunc(func(h occ.Header) (predictor.Model, error) {
		bar.Finish() // make room for a download's
		return d.modelFor(ctx, h.Model)
	}))
	if d.maxOutput > 0 {
		opts = append(opts, occ.WithMaxOutput(int64(d.maxOutput)))
	}
	r, err := occ.NewReader(terminal.NewMeteredReader(ctx, in, bar), opts...)
	if err != nil {
		return files.Fatal(err)
	}
	defer r.Close()
	if _, err := io.Copy(text, r); err != nil {
		return files.Explain(err)
	}
	if d.models.Verbose {
		bar.Finish()
		terminal.Note("%s: %s", in.Name, terminal.Summary(r.Stats()))
	}
	return nil
}

// modelFor returns the model that a header describes. With -m it is that one
// or none, so a header cannot start a download that the user did not expect.
func (d *decompressor) modelFor(ctx context.Context, want predictor.Description) (predictor.Model, error) {
	if m, ok := d.open[want]; ok {
		return m.Model, nil
	}
	flags := d.models
	flags.Plain = !want.Mixed && !want.Dictionary
	switch {
	case !want.Dictionary:
		flags.Dictionary = ""
	case flags.Dictionary == "":
		return nil, fmt.Errorf("needs %s; give the same dictionary with -D", want)
	}
	switch {
	case want.Name == "custom":
		return nil, errors.New("needs a custom model, which only a program that has it can supply")
	case flags.Name != "":
	case want.Name == "checkpoint":
		return nil, errors.New("needs a GPT-2 checkpoint; give the same folder with -m")
	default:
		flags.Name = want.Name
	}
	m, err := flags.Open(ctx)
	if err != nil {
		return nil, err
	}
	d.open[want] = m
	return m.Model, nil
}
