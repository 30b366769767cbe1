package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/chart"
	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/flags"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/internal/sniff"
	"github.com/occ/occ/predictor"
)

type trial struct {
	loss     flags.Loss
	models   flags.Model
	guesses  flags.Guess
	uplink   uplinkTrial
	messages flags.Messages
	json     bool
	plot     string
}

func tryCommand() *cobra.Command {
	t := trial{guesses: flags.Guess{Mark: true}}
	cmd := &cobra.Command{
		Use:   "try [FILE]",
		Short: "Show what the reader would get, and the size beside gzip and zstd",
		Long: `Compress FILE or standard input and decompress it again, in memory. Show the
reader's text, the size beside gzip and zstd, what each field costs, and what to
try next. With --messages, the default model is octets.`,
		Example: `  occ try sensors.csv
  occ try --within temp=0.05 --plot temp.png sensors.csv
  occ try --size 340 --within temp=0.5 --budget 0.4/message sensors.csv
  occ try --messages hex --size 340 payloads.txt
  occ try -m gpt2 -a 0.1 notes.txt`,
		Args: files.AtMostOneFile,
		RunE: func(cmd *cobra.Command, args []string) error { return t.run(cmd.Context(), files.OnlyPath(args)) },
	}
	t.loss.Register(cmd, "keep")
	t.models.Register(cmd, flags.Blend)
	t.guesses.Register(cmd)
	t.uplink.register(cmd)
	t.messages.Register(cmd)
	cmd.Flags().BoolVar(&t.json, "json", false, "print only the figures, as one JSON object")
	cmd.Flags().StringVar(&t.plot, "plot", "", "draw the readings of --within as sent and received in `FILE`, a .png, .svg or .pdf")
	return cmd
}

func (t *trial) run(ctx context.Context, path string) error {
	if err := t.messages.Settle(&t.models, &t.loss); err != nil {
		return err
	}
	config, err := t.uplink.config(&t.loss)
	if err != nil {
		return err
	}
	opts, err := t.loss.Options(false)
	if err != nil {
		return err
	}
	if _, err := chart.Format(t.plot); t.plot != "" && err != nil {
		return fmt.Errorf("--plot: %w", err)
	} else if t.plot != "" && t.loss.Tolerances == nil {
		return errors.New("--plot draws the fields that --within names, and there is none")
	}
	if t.messages.IsSet() {
		return t.runMessages(ctx, path, config)
	}
	original, err := readAll(path)
	if err != nil {
		return err
	}
	t.loss.Warn(files.InputName(path), original)
	m, err := t.models.Open(ctx)
	if err != nil {
		return err
	}
	defer m.Close()
	opts = append(opts, occ.WithModel(m.Model))

	var readings readings
	if t.loss.Tolerances != nil {
		t.loss.Tolerances.OnReading = readings.add
	}
	trip, err := roundTrip(ctx, original, opts, append(t.guesses.Options(), occ.WithModel(m.Model)))
	if err != nil {
		return err
	}
	if !t.loss.Rewrites() && !agrees(original, trip.text, trip.guesses) {
		return errors.New("the reader's text differs from the input outside its guesses")
	}
	t.loss.TellEachSaving(original)
	f := figures{
		Model: predictor.Describe(m.Model).String(), Engine: m.Engine(), Alpha: t.loss.Alpha,
		BytesIn: int64(len(original)), BytesOut: int64(len(trip.stream)), Exact: bytes.Equal(original, trip.text) && len(trip.guesses) == 0,
		Symbols: trip.stats.Symbols, Guesses: trip.stats.Guesses, MaxExcess: trip.stats.MaxExcess,
		EncodeSeconds: trip.encode.Seconds(), DecodeSeconds: trip.decode.Seconds(),
		Rounded: readings.sums,
	}
	if t.loss.Tolerances != nil {
		t.loss.Tolerances.OnReading = nil
	}
	var divisors []int
	if config != nil {
		// With a budget, the readings to show are those that it lets through.
		if rule := tolerancesOf(config); rule != nil && config.Budget != nil {
			readings.reset()
			rule.OnReading = readings.add
		}
		if f.Uplink, err = t.uplink.run(ctx, *config, m.Model, linesOf(original)); err != nil {
			return err
		}
		if f.Rounded = readings.sums; f.Uplink.AtDivisor != nil {
			divisors = f.Uplink.divisors
		}
	}
	if err := t.draw(readings.series, divisors); err != nil {
		return err
	}
	if err := f.measureRivals(ctx, original, opts); err != nil {
		return err
	}
	if err := f.measureLossless(ctx, original, t.loss.IsLossy(), occ.WithModel(m.Model)); err != nil {
		return err
	}
	if err := t.measureFields(ctx, &f, trip.text, m.Model); err != nil {
		return err
	}
	if t.json {
		return files.About("standard output", json.NewEncoder(os.Stdout).Encode(f))
	}
	if divisors != nil && len(trip.guesses) == 0 {
		trip.text = f.Uplink.text
	}
	_, err = os.Stdout.Write(t.appendAdvice(f.appendTable(t.sample(trip), m.String()), &f, original))
	return files.About("standard output", err)
}

func (t *trial) draw(series []chart.Series, divisors []int) error {
	switch {
	case t.plot == "":
		return nil
	case len(series) == 0:
		return errors.New("--plot: no reading was found to draw")
	case len(series) > chart.MaxSeries:
		terminal.Warn("--plot draws the first %d of %d fields", chart.MaxSeries, len(series))
	}
	format, _ := chart.Format(t.plot) // run has checked it
	picture, err := chart.Draw(series[:min(len(series), chart.MaxSeries)], divisors, format)
	if err != nil {
		return fmt.Errorf("--plot: %w", err)
	}
	return files.WriteFile(t.plot, picture, 0o666, true)
}

// maxTried is the most text that try holds in memory.
const maxTried = 256 << 20

func readAll(path string) ([]byte, error) {
	in, err := files.OpenInput(path)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	if terminal.IsTerminal(in.File) {
		terminal.Note("type some text, then %s", terminal.EndOfInput)
	}
	text, err := io.ReadAll(io.LimitReader(in, maxTried+1))
	if len(text) > maxTried {
		err = fmt.Errorf("is over the %d MiB that try holds in memory; give it a part", maxTried>>20)
	}
	return text, files.About(in.Name, err)
}

// sampleLines is how much is shown of a text that has no guesses to look for.
const sampleLines = 12

// sample returns the reader's text and a blank line.
func (t *trial) sample(trip *trip) []byte {
	text := trip.text
	switch lines := bytes.SplitAfterN(text, []byte("\n"), sampleLines+1); {
	case len(text) == 0:
		return nil
	case sniff.UTF16(text) || sniff.Binary(text):
		return []byte("(Binary data and UTF-16 are not shown.)\n\n")
	case len(trip.guesses) == 0 && len(lines) > sampleLines && len(lines[sampleLines]) > 0:
		text = append(bytes.Join(lines[:sampleLines/2], nil), "..."...)
	case t.guesses.Mark:
		text = terminal.StyleFor(os.Stdout).Mark(nil, text, 0, trip.guesses)
	}
	return append(bytes.TrimSuffix(text, []byte("\n")), "\n\n"...)
}
