package main

import (
	"context"
	"errors"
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
	*streamFlags
	guesses   flags.Guess
	maxOutput flags.ByteSize
	test      bool
	salvage   bool
	// passesOthers makes -cf copy what is no stream, as with gzip and zstd.
	passesOthers bool

	shelf flags.Shelf
}

func decompressCommand() *cobra.Command {
	d := decompressor{streamFlags: new(streamFlags)}
	cmd := &cobra.Command{
		Use:   "decompress [FILE.occ...]",
		Short: "Decompress each FILE.occ to FILE",
		Long: `Decompress each FILE.occ to FILE, and keep FILE.occ.
With no FILE, or with -, decompress standard input to standard output.

The header gives the settings and names the model, which is downloaded if need
be. Only a checkpoint's folder (-m) and a dictionary (-D) have to be given again.
-D may be repeated: the header says which of the dictionaries is the right one.

When the text goes to standard output, a stream that is cut or damaged is
reported, the streams after it are still read, and the exit status is 1.`,
		Example: `  occ decompress notes.txt.occ
  occ decompress -c --mark short.occ`,
		RunE: func(cmd *cobra.Command, paths []string) error { return d.run(cmd.Context(), paths) },
	}
	d.streamFlags.register(cmd, "")
	d.files.RegisterKeep(cmd, "keep")
	d.register(cmd)
	cmd.Flag("plain").Hidden = true // the header knows; accepted so that both ends can share their flags
	return cmd
}

func (d *decompressor) register(cmd *cobra.Command) {
	d.guesses.Register(cmd)
	cmd.Flags().Var(&d.maxOutput, "max-output", "fail if a file gives more than `SIZE` bytes, such as 10M")
	cmd.Flags().BoolVarP(&d.test, "test", "t", false, "check each FILE.occ and write nothing")
	cmd.Flags().BoolVar(&d.salvage, "salvage", false, "print the text of a cut file up to the cut, though the last of it has passed no check")
}

func (d *decompressor) run(ctx context.Context, paths []string) error {
	if d.salvage {
		if d.files.Output != "" || d.test {
			return errors.New("--salvage prints the text, so it excludes -o and -t; redirect the output")
		}
		d.files.Stdout, d.files.Remove = true, false
	}
	if d.test {
		if d.files.Output != "" {
			return errors.New("give -t or -o, not both")
		}
		d.files.Stdout, d.files.Remove = true, false
	}
	defer d.shelf.Close()
	return d.files.ConvertAll(ctx, d, paths)
}

func (d *decompressor) OutputPath(path string) (string, error) {
	plain, ok := strings.CutSuffix(path, files.Suffix)
	if !ok || filepath.Base(path) == files.Suffix {
		return "", errors.New("is not named FILE" + files.Suffix + "; give -c or -o to say where the text goes")
	}
	return plain, nil
}

func (d *decompressor) Convert(ctx context.Context, out *files.Output, in *files.Input) error {
	if err := d.checkInput(in); err != nil {
		return err
	}
	var dst io.Writer = out
	bar := terminal.NewProgress(in.Name, in.Size())
	if d.test {
		dst = io.Discard
	} else if terminal.IsTerminal(out.File) {
		bar = nil // the text shows the progress
	}
	defer bar.Finish()
	src := terminal.NewMeteredReader(in.EndOnStop(ctx), in, bar)
	if d.passesOthers && d.files.Force && d.files.Stdout && !d.test {
		if head, _ := src.Peek(3); string(head) != "\x8fOC" {
			_, err := io.Copy(out, src.Reader)
			return err
		}
	}

	text, opts := d.guesses.Show(dst, terminal.StyleFor(out.File))
	stopped := func() bool { return ctx.Err() != nil && in.EndsOnStop() }
	gaps := &gapLog{name: in.Name, bar: bar, hint: !d.test, stopped: stopped}
	if d.salvage {
		gaps.salvage = out
	}
	var onGap func(occ.Gap, int64)
	if !out.IsAtomic() { // a file with a gap would be discarded anyway
		onGap = gaps.add
	}
	noted := false
	stats, err := d.copyText(text, src, opts, onGap, func(h occ.Header) (predictor.Model, error) {
		bar.Finish() // make room for a note, or for a download's bar
		gaps.resume()
		if h.Rewritten && !noted {
			terminal.Warn("%s is not exact: its sender let numbers be rounded or words change their form", in.Name)
			noted = true
		}
		return d.shelf.ModelFor(ctx, d.models, h)
	})
	if errors.Is(err, files.ErrCut) && stopped() {
		err = nil // the signal has cut the stream, and the text so far is kept
	}
	err = gaps.result(err)
	if err == nil && d.models.Verbose {
		bar.Finish()
		terminal.Note("%s: %s", in.Name, terminal.Summary(stats))
	}
	return err
}

func (d *decompressor) checkInput(in *files.Input) error {
	if terminal.IsTerminal(in.File) && !d.files.Force {
		return files.Fatal(errors.New("will not read compressed data from a terminal; name a file, redirect the input, or give -f"))
	}
	return nil
}

// copyText copies the text of the streams in src to dst. If onGap is not nil it
// goes on after damage, and passes each gap with its offset in src.
func (d *decompressor) copyText(dst io.Writer, src *terminal.MeteredReader, opts []occ.Option, onGap func(occ.Gap, int64), choose func(occ.Header) (predictor.Model, error)) (occ.Stats, error) {
	opts = append(append(opts, d.memory.Options()...), occ.WithModelFunc(choose))
	if d.maxOutput > 0 {
		opts = append(opts, occ.WithMaxOutput(int64(d.maxOutput)))
	}
	var r *occ.Reader
	var sound int64 // the input up to here is not part of the last gap
	if onGap != nil {
		opts = append(opts, occ.WithGapFunc(func(g occ.Gap) {
			sound = r.Stats().Compressed
			onGap(g, sound)
		}))
	}
	r, err := occ.NewReader(src, opts...)
	if err != nil {
		return occ.Stats{}, files.Fatal(err)
	}
	defer r.Close()
	_, err = io.Copy(dst, r)
	stats := r.Stats()
	if onGap == nil {
		sound = stats.Compressed
	}
	if errors.Is(err, occ.ErrFormat) && sound > 0 && src.OnlyZerosFrom(sound) {
		err = nil // tapes and block devices pad what they hold
	}
	return stats, files.Explain(err)
}
