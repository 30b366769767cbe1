package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"time"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/terminal"
)

// A trip is the outcome of compressing a text and decompressing it again.
type trip struct {
	stream         []byte
	text           []byte     // as the reader has it
	guesses        []occ.Span // of text
	stats          occ.Stats  // the reader's
	encode, decode time.Duration
}

func roundTrip(ctx context.Context, original []byte, writeOpts, readOpts []occ.Option) (*trip, error) {
	var t trip
	start := time.Now()
	sent, err := t.compress(ctx, original, writeOpts)
	if err != nil {
		return nil, err
	}
	t.encode, start = time.Since(start), time.Now()
	if err := t.decompress(ctx, readOpts); err != nil {
		return nil, err
	}
	t.decode = time.Since(start)

	if sent.Symbols != t.stats.Symbols || sent.Guesses != t.stats.Guesses {
		return nil, fmt.Errorf("the writer left out %d of %d symbols, but the reader guessed %d of %d",
			sent.Guesses, sent.Symbols, t.stats.Guesses, t.stats.Symbols)
	}
	return &t, nil
}

func (t *trip) compress(ctx context.Context, original []byte, opts []occ.Option) (occ.Stats, error) {
	var stream bytes.Buffer
	w, err := occ.NewWriter(&stream, opts...)
	if err != nil {
		return occ.Stats{}, err
	}
	bar := terminal.NewProgress("compressing", int64(len(original)))
	defer bar.Finish()
	if err := files.WriteInSteps(ctx, &terminal.MeteredWriter{Dst: w, Bar: bar}, original); err != nil {
		return occ.Stats{}, err
	}
	err = w.Close()
	t.stream = stream.Bytes()
	return w.Stats(), err
}

func (t *trip) decompress(ctx context.Context, opts []occ.Option) error {
	record := occ.WithGuessFunc(func(s occ.Span) { t.guesses = append(t.guesses, s) })
	bar := terminal.NewProgress("decompressing", int64(len(t.stream)))
	defer bar.Finish()
	r, err := occ.NewReader(terminal.NewMeteredReader(ctx, bytes.NewReader(t.stream), bar), append(opts, record)...)
	if err != nil {
		return err
	}
	defer r.Close()
	t.text, err = io.ReadAll(r)
	t.stats = r.Stats()
	return err
}

// agrees reports whether original is text with something else in place of each guess.
func agrees(original, text []byte, guesses []occ.Span) bool {
	if len(guesses) == 0 {
		return bytes.Equal(original, text)
	}
	rest, ok := bytes.CutPrefix(original, text[:guesses[0].Start])
	for i := 1; ok && i < len(guesses); i++ {
		_, rest, ok = bytes.Cut(rest, text[guesses[i-1].End:guesses[i].Start])
	}
	return ok && bytes.HasSuffix(rest, text[guesses[len(guesses)-1].End:])
}
