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
	"github.com/occ/occ/predictor"
)

type decompressor struct {
	files     fileFlags
	models    modelFlags
	guesses   guessFlags
	maxOutput byteSize
	test      bool

	open map[predictor.Description]*openModel
}

func decompressCommand() *cobra.Command {
	d := decompressor{open: map[predictor.Description]*openModel{}}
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
				if d.files.output != "" {
					return errors.New("give -t or -o, not both")
				}
				d.files.stdout = true
			}
			defer func() {
				for _, m := range d.open {
					m.close()
				}
			}()
			return d.files.convertAll(cmd.Context(), &d, paths)
		},
	}
	d.files.register(cmd)
	d.models.register(cmd)
	cmd.Flag("plain").Hidden = true // the header knows; accepted so that both ends can share their flags
	d.guesses.register(cmd)
	cmd.Flags().Var(&d.maxOutput, "max-output", "fail if a file gives more than `SIZE` bytes, such as 10M")
	cmd.Flags().BoolVarP(&d.test, "test", "t", false, "check the files and write nothing")
	return cmd
}

func (d *decompressor) outputPath(path string) (string, error) {
	plain, ok := strings.CutSuffix(path, suffix)
	if !ok || filepath.Base(path) == suffix {
		return "", errors.New("is not named FILE" + suffix + "; give -c or -o to say where the text goes")
	}
	return plain, nil
}

func (d *decompressor) convert(ctx context.Context, out *output, in *input) error {
	if isTerminal(in.File) && !d.files.force {
		return fatalError{errors.New("will not read compressed data from a terminal; name a file, redirect the input, or give -f")}
	}
	var dst io.Writer = out
	bar := newProgress(in.name, in.size())
	if d.test {
		dst = io.Discard
	} else if isTerminal(out.file) {
		bar = nil // the text shows the progress
	}
	defer bar.finish()

	text, opts := d.guesses.show(dst, styleFor(out.file))
	opts = append(opts, occ.WithModelFunc(func(h occ.Header) (predictor.Model, error) {
		bar.finish() // make room for a download's
		return d.modelFor(ctx, h.Model)
	}))
	if d.maxOutput > 0 {
		opts = append(opts, occ.WithMaxOutput(int64(d.maxOutput)))
	}
	r, err := occ.NewReader(newMeteredReader(ctx, in, bar), opts...)
	if err != nil {
		return fatalError{err}
	}
	defer r.Close()
	if _, err := io.Copy(text, r); err != nil {
		return explain(err)
	}
	if d.models.verbose {
		bar.finish()
		note("%s: %s", in.name, summary(r.Stats()))
	}
	return nil
}

// modelFor returns the model that a header describes. With -m it is that one
// or none, so a header cannot start a download that the user did not expect.
func (d *decompressor) modelFor(ctx context.Context, want predictor.Description) (predictor.Model, error) {
	if m, ok := d.open[want]; ok {
		return m.model, nil
	}
	flags := d.models
	flags.plain = !want.Mixed && !want.Dictionary
	switch {
	case !want.Dictionary:
		flags.dictionary = ""
	case flags.dictionary == "":
		return nil, fmt.Errorf("needs %s; give the same dictionary with -D", want)
	}
	switch {
	case want.Name == "custom":
		return nil, errors.New("needs a custom model, which only a program that has it can supply")
	case flags.name != "":
	case want.Name == "checkpoint":
		return nil, errors.New("needs a GPT-2 checkpoint; give the same folder with -m")
	default:
		flags.name = want.Name
	}
	m, err := flags.open(ctx)
	if err != nil {
		return nil, err
	}
	d.open[want] = m
	return m.model, nil
}

// explain puts a reader's error in the command's terms.
func explain(err error) error {
	switch {
	case errors.Is(err, occ.ErrTooLarge):
		return fmt.Errorf("%w (see --max-output)", err)
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("the stream is cut short")
	}
	return err
}
