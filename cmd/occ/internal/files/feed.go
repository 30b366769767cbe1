package files

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/terminal"
)

const (
	// readSize is the most that is read at once.
	readSize = 32 << 10
	// writeSize is the text between two looks at the context and the progress bar.
	writeSize = 1 << 10
	// linger is how long text may wait for more input before it is flushed.
	linger = 250 * time.Millisecond
)

// A Feeder copies an input to a compressor. Where the input is a live pipe, it
// flushes what has come, so that the other end need not wait for the pipe to close.
type Feeder struct {
	WholeLines bool // it flushes only at the end of a line
	Started    func(head []byte)
	Flushed    func()
}

// Feed copies in to w.
func (f Feeder) Feed(ctx context.Context, w *occ.Writer, in *Input) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	chunks := readAhead(ctx, in)
	bar := terminal.NewProgress(in.Name, in.Size())
	if terminal.IsTerminal(in.File) {
		bar = nil // it would be drawn over the typing
	}
	defer bar.Finish()
	dst := &terminal.MeteredWriter{Dst: w, Bar: bar}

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
			f.Flushed()
		case c, ok := <-chunks:
			if !ok || c.Err != nil {
				return errors.Join(c.Err, ctx.Err())
			}
			if timeout != nil {
				waited += time.Since(start)
			}
			if dst.N == 0 {
				f.Started(c.Text)
			}
			if err := WriteInSteps(ctx, dst, c.Text); err != nil {
				return err
			}
			flushable = !in.info.Mode().IsRegular() && (!f.WholeLines || bytes.HasSuffix(c.Text, []byte("\n")))
		}
	}
}

// WriteInSteps writes text, and stops soon after ctx ends.
func WriteInSteps(ctx context.Context, w io.Writer, text []byte) error {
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

// A Chunk is the text or the error of one read.
type Chunk struct {
	Text []byte
	Err  error
}

// readAhead reads in the background, and closes the channel at its end.
func readAhead(ctx context.Context, in *Input) <-chan Chunk {
	chunks := make(chan Chunk, 1)
	go func() {
		defer close(chunks)
		buf := make([]byte, readSize)
		for {
			n, err := in.Read(buf) // a file gives text or an error, never both
			if errors.Is(err, io.EOF) {
				return
			}
			select {
			case chunks <- Chunk{bytes.Clone(buf[:n]), err}:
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

// ReadLines reads in the background. The last line comes with an error.
func ReadLines(ctx context.Context, r io.Reader) <-chan Chunk {
	lines := make(chan Chunk)
	go func() {
		buffered := bufio.NewReader(r)
		for line := (Chunk{}); line.Err == nil; {
			line.Text, line.Err = buffered.ReadBytes('\n')
			select {
			case lines <- line:
			case <-ctx.Done():
				return
			}
		}
	}()
	return lines
}
