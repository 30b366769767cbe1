package main

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"slices"
	"strconv"

	"github.com/klauspost/compress/zstd"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/advice"
	"github.com/occ/occ/cmd/occ/internal/chart"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/loss"
)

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

	// With a flush after each line.
	Lines        int64 `json:"lines"`
	FlushedBytes int64 `json:"flushed_bytes"`
	GzipFlushed  int64 `json:"gzip_flushed_bytes"`
	ZstdFlushed  int64 `json:"zstd_flushed_bytes"`

	Exact   bool          `json:"exact"`
	Fields  []string      `json:"fields,omitempty"`
	Rounded []fieldErrors `json:"rounded,omitempty"`

	Uplink *uplinkFigures `json:"uplink,omitempty"`

	LosslessBytes   int64 `json:"lossless_bytes"`
	LosslessFlushed int64 `json:"lossless_flushed_bytes"`
	// What the fields cost, and the share of the size that the suggested tolerances save.
	Costs           *advice.Survey `json:"costs,omitempty"`
	SuggestedSaving float64        `json:"suggested_saving,omitempty"`

	messages [][]byte // with --messages, they stand in for the lines
}

type fieldErrors struct {
	Field   string  `json:"field"`
	Count   int     `json:"count"`
	Largest float64 `json:"largest_error"`
	Mean    float64 `json:"mean_error"`
}

type flusher interface {
	io.WriteCloser
	Flush() error
}

// measureRivals fills in the sizes under gzip and zstd at their best levels, and those with flushes.
func (f *figures) measureRivals(ctx context.Context, text []byte, opts []occ.Option) error {
	newGzip := func(dst io.Writer) (flusher, error) { return gzip.NewWriterLevel(dst, gzip.BestCompression) }
	newZstd := func(dst io.Writer) (flusher, error) {
		return zstd.NewWriter(dst, zstd.WithEncoderLevel(zstd.SpeedBestCompression), zstd.WithEncoderConcurrency(1))
	}
	newOcc := func(dst io.Writer) (flusher, error) { return occ.NewWriter(dst, opts...) }
	measure := f.measurer(ctx, text)
	return errors.Join(
		measure(&f.GzipBytes, newGzip, false), measure(&f.GzipFlushed, newGzip, true),
		measure(&f.ZstdBytes, newZstd, false), measure(&f.ZstdFlushed, newZstd, true),
		measure(&f.FlushedBytes, newOcc, true),
	)
}

// measureLossless fills in the sizes that occ reaches with no loss.
func (f *figures) measureLossless(ctx context.Context, text []byte, isLossy bool, model occ.Option) error {
	if !isLossy {
		f.LosslessBytes, f.LosslessFlushed = f.BytesOut, f.FlushedBytes
		return nil
	}
	newOcc := func(dst io.Writer) (flusher, error) { return occ.NewWriter(dst, model) }
	measure := f.measurer(ctx, text)
	return errors.Join(measure(&f.LosslessBytes, newOcc, false), measure(&f.LosslessFlushed, newOcc, true))
}

// measurer returns a function that compresses text and stores its size.
func (f *figures) measurer(ctx context.Context, text []byte) func(*int64, func(io.Writer) (flusher, error), bool) error {
	return func(size *int64, open func(io.Writer) (flusher, error), flushed bool) error {
		counter := terminal.MeteredWriter{Dst: io.Discard}
		w, err := open(&counter)
		if err != nil {
			return err
		}
		bar := terminal.NewProgress("comparing", int64(len(text)))
		defer bar.Finish()
		dst := terminal.MeteredWriter{Dst: w, Bar: bar}
		f.Lines = 0
		lines := bytes.Lines(text)
		if f.messages != nil {
			lines = slices.Values(f.messages)
		}
		for line := range lines {
			if _, err = dst.Write(line); err == nil && flushed {
				err = w.Flush()
			}
			if f.Lines++; err != nil || ctx.Err() != nil {
				break
			}
		}
		err = errors.Join(err, w.Close(), ctx.Err())
		*size = counter.N
		return err
	}
}

func (f *figures) appendTable(b []byte, model string) []byte {
	b = fmt.Appendf(b, "model    %s\n", model)
	b = fmt.Appendf(b, "guesses  %d of %d symbols, a rate of %.3f at alpha %v\n", f.Guesses, f.Symbols, terminal.Ratio(f.Guesses, f.Symbols), f.Alpha)
	for _, e := range f.Rounded {
		b = fmt.Appendf(b, "field    %s: %d readings, largest error %.4g, mean error %.4g\n", terminal.Printable(e.Field), e.Count, e.Largest, e.Mean)
	}
	b = fmt.Appendf(b, "time     %.2f s to compress, %.2f s to decompress\n\n", f.EncodeSeconds, f.DecodeSeconds)
	unit, flushed, each := "line", "flushed at each line", "bytes/line"
	if f.messages != nil {
		unit, flushed, each = "message", "each message flushed", "a message"
	}
	b = fmt.Appendf(b, "%-6s %21s   %21s\n", "", "as one block", flushed)
	b = fmt.Appendf(b, "%-6s %10s %10s   %10s %10s\n", "", "bytes", "bits/byte", "bytes", each)
	row := func(name string, size, flushed int64, remark string) {
		b = fmt.Appendf(b, "%-6s %10d %10.2f   %10d %10.2f%s\n", name, size, 8*terminal.Ratio(size, f.BytesIn), flushed, terminal.Ratio(flushed, f.Lines), remark)
	}
	row("input", f.BytesIn, f.BytesIn, "")
	row("gzip", f.GzipBytes, f.GzipFlushed, "  lossless")
	row("zstd", f.ZstdBytes, f.ZstdFlushed, "  lossless")
	row("occ", f.LosslessBytes, f.LosslessFlushed, "  lossless")
	if !f.Exact {
		row("occ", f.BytesOut, f.FlushedBytes, "  lossy")
	}
	return f.Uplink.appendTo(b, unit)
}

// readings gathers those of each field that --within names.
type readings struct {
	index  map[string]int
	series []chart.Series
	sums   []fieldErrors
}

func (r *readings) reset() { *r = readings{} }

func (r *readings) add(reading loss.Reading) {
	i, ok := r.index[reading.Field]
	if !ok {
		if r.index == nil {
			r.index = map[string]int{}
		}
		i, r.index[reading.Field] = len(r.series), len(r.series)
		r.series, r.sums = append(r.series, chart.Series{Name: reading.Field}), append(r.sums, fieldErrors{Field: reading.Field})
	}
	// A reading is a number that a float64 can hold, but only exact arithmetic
	// keeps an error that is the tolerance from showing as more.
	sent, _ := strconv.ParseFloat(reading.Sent, 64)
	received, _ := strconv.ParseFloat(reading.Received, 64)
	miss := sent - received
	if a, ok := new(big.Rat).SetString(reading.Sent); ok {
		if b, ok := new(big.Rat).SetString(reading.Received); ok {
			miss, _ = a.Sub(a, b).Float64()
		}
	}
	s, e := &r.series[i], &r.sums[i]
	s.Sent, s.Received = append(s.Sent, sent), append(s.Received, received)
	e.Count++
	e.Largest, e.Mean = max(e.Largest, math.Abs(miss)), e.Mean+(math.Abs(miss)-e.Mean)/float64(e.Count)
}
