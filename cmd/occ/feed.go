package main

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/occ/occ"
)

const (
	// readSize is the most that is read at once.
	readSize = 32 << 10
	// writeSize is the text between two looks at the context and the progress bar.
	writeSize = 1 << 10
	// linger is how long text may wait for more input before it is flushed.
	linger = 250 * time.Millisecond
)

// feed copies in to w. Where the input is a live pipe, it flushes what has
// come, so that the other end need not wait for the pipe to close.
func feed(ctx context.Context, w *occ.Writer, in *input, loss *lossFlags) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	chunks := readAhead(ctx, in)
	bar := newProgress(in.name, in.size())
	if isTerminal(in.File) {
		bar = nil // it would be drawn over the typing
	}
	defer bar.finish()
	dst := &meteredWriter{dst: w, bar: bar}

	var (
		flushable bool
		waited    time.Duration // for input, since the last flush
	)
	for {
		var timeout <-chan time.Time
		if flushable && len(chunks) == 0 {
			timeout = time.After(linger - waited)
		}
		start := time.Now()
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-timeout:
			if err := w.Flush(); err != nil {
				return err
			}
			flushable, waited = false, 0
		case c, ok := <-chunks:
			if !ok || c.err != nil {
				return errors.Join(c.err, ctx.Err())
			}
			if timeout != nil {
				waited += time.Since(start)
			}
			if dst.n == 0 {
				loss.warn(in.name, c.text)
			}
			if err := writeInSteps(ctx, dst, c.text); err != nil {
				return err
			}
			// A flush inside a line could split a match of --keep.
			flushable = !in.info.Mode().IsRegular() && (len(loss.keep) == 0 || bytes.HasSuffix(c.text, []byte("\n")))
		}
	}
}

func writeInSteps(ctx context.Context, w io.Writer, text []byte) error {
	for step := range slices.Chunk(text, writeSize) {
		if err := ctx.Err(); err != nil {
			return err
		}
		if _, err := w.Write(step); err != nil {
			return err
		}
	}
	return nil
}

// A chunk is the text or the error of one read.
type chunk struct {
	text []byte
	err  error
}

// readAhead reads in the background, and closes the channel at its end.
func readAhead(ctx context.Context, in *input) <-chan chunk {
	chunks := make(chan chunk, 1)
	go func() {
		defer close(chunks)
		buf := make([]byte, readSize)
		for {
			n, err := in.Read(buf) // a file gives text or an error, never both
			if errors.Is(err, io.EOF) {
				return
			}
			select {
			case chunks <- chunk{bytes.Clone(buf[:n]), err}:
			case <-ctx.Done():
				return
			}
			if err != nil {
				return
			}
		}
	}()
	return chunks
}
