package main

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/klauspost/compress/zstd"
	"github.com/spf13/cobra"

	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/flags"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/internal/sniff"
	"github.com/occ/occ/predictor"
)

type trial struct {
	loss    flags.Loss
	models  flags.Model
	guesses flags.Guess
	json    bool
}

func tryCommand() *cobra.Command {
	t := trial{guesses: flags.Guess{Mark: true}}
	cmd := &cobra.Command{
		Use:   "try [FILE]",
		Short: "Show what the reader would get, and the size beside gzip and zstd",
		Long: `Compress FILE or standard input and decompress it again, in memory.
Show the reader's text with its guesses marked, and the size beside gzip and zstd.`,
		Example: `  occ try -a 0.1 notes.txt
  occ try -m gpt2 --json notes.txt`,
		Args: files.AtMostOneFile,
		RunE: func(cmd *cobra.Command, args []string) error { return t.run(cmd.Context(), files.OnlyPath(args)) },
	}
	t.loss.Register(cmd)
	t.models.Register(cmd)
	t.guesses.Register(cmd)
	cmd.Flags().BoolVar(&t.json, "json", false, "print only the figures, as one JSON object")
	return cmd
}

// figures are what try measures. The times leave out opening the model.
type figures struct {
	Model         string  `json:"model"`
	Engine        string  `json:"engine,omitempty"`
	Alpha         float64 `json:"alpha"`
	BytesIn       int64   `json:"bytes_in"`
	BytesOut      int64   `json:"bytes_out"`
	Symbols       int64   `json:"symbols"`
	Guesses       int64   `json:"guesses"`
	MaxExcess     float64 `json:"max_excess"`
	EncodeSeconds float64 `json:"encode_seconds"`
	DecodeSeconds float64 `json:"decode_seconds"`
	GzipBytes     int64   `json:"gzip_bytes"`
	ZstdBytes     int64   `json:"zstd_bytes"`
}

func (t *trial) run(ctx context.Context, path string) error {
	opts, err := t.loss.Options()
	if err != nil {
		return err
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
	trip, err := roundTrip(ctx, original, m.Model, opts, t.guesses.Options())
	if err != nil {
		return err
	}
	f := figures{
		Model: predictor.Describe(m.Model).String(), Engine: m.Engine(), Alpha: t.loss.Alpha,
		BytesIn: int64(len(original)), BytesOut: int64(len(trip.stream)),
		Symbols: trip.stats.Symbols, Guesses: trip.stats.Guesses, MaxExcess: trip.stats.MaxExcess,
		EncodeSeconds: trip.encode.Seconds(), DecodeSeconds: trip.decode.Seconds(),
	}
	if f.GzipBytes, f.ZstdBytes, err = rivalSizes(original); err != nil {
		return err
	}
	if t.json {
		return files.About("standard output", json.NewEncoder(os.Stdout).Encode(f))
	}
	_, err = os.Stdout.Write(f.appendTable(t.sample(trip), m.String()))
	return files.About("standard output", err)
}

func readAll(path string) ([]byte, error) {
	in, err := files.OpenInput(path)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	if terminal.IsTerminal(in.File) {
		terminal.Note("type some text, then Ctrl-D")
	}
	text, err := io.ReadAll(in)
	return text, files.About(in.Name, err)
}

// sample returns the reader's text and a blank line.
func (t *trial) sample(trip *trip) []byte {
	text := trip.text
	switch {
	case len(text) == 0:
		return nil
	case sniff.UTF16(text) || sniff.Binary(text):
		return []byte("(Binary data and UTF-16 are not shown.)\n\n")
	case t.guesses.Mark:
		text = terminal.StyleFor(os.Stdout).Mark(nil, text, 0, trip.guesses)
	}
	return append(bytes.TrimSuffix(text, []byte("\n")), "\n\n"...)
}

func (f figures) appendTable(b []byte, model string) []byte {
	b = fmt.Appendf(b, "model    %s\n", model)
	b = fmt.Appendf(b, "guesses  %d of %d symbols, a rate of %.3f at alpha %v\n", f.Guesses, f.Symbols, terminal.Ratio(f.Guesses, f.Symbols), f.Alpha)
	b = fmt.Appendf(b, "time     %.2f s to compress, %.2f s to decompress\n\n", f.EncodeSeconds, f.DecodeSeconds)
	b = fmt.Appendf(b, "%-6s %10s %10s\n", "", "bytes", "bits/byte")
	row := func(name string, size int64, remark string) {
		b = fmt.Appendf(b, "%-6s %10d %10.2f%s\n", name, size, 8*terminal.Ratio(size, f.BytesIn), remark)
	}
	row("input", f.BytesIn, "")
	row("gzip", f.GzipBytes, "  lossless")
	row("zstd", f.ZstdBytes, "  lossless")
	if f.Guesses == 0 {
		row("occ", f.BytesOut, "  lossless")
	} else {
		row("occ", f.BytesOut, "  lossy")
	}
	return b
}

// rivalSizes returns the size of text under gzip and zstd at their best levels.
func rivalSizes(text []byte) (gzipBytes, zstdBytes int64, err error) {
	counter := terminal.MeteredWriter{Dst: io.Discard}
	g, err := gzip.NewWriterLevel(&counter, gzip.BestCompression)
	if err != nil {
		return 0, 0, err
	}
	_, err = g.Write(text)
	if err := errors.Join(err, g.Close()); err != nil {
		return 0, 0, err
	}
	z, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedBestCompression), zstd.WithEncoderConcurrency(1))
	if err != nil {
		return 0, 0, err
	}
	return counter.N, int64(len(z.EncodeAll(text, nil))), z.Close()
}
