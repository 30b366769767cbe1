package files

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/occ/occ/cmd/occ/internal/terminal"
)

const (
	// readSize is the most that is read at once.
	readSize = 32 << 10
	// writeSize is how much text is written between two tests of the context.
	writeSize = 1 << 10
	// defaultWait is how long a Feeder waits for more input before it flushes.
	// Time spent compressing does not count, so a busy pipe is never flushed.
	defaultWait = 250 * time.Millisecond
	// longestHeld is the longest incomplete line that WholeLines holds back. A
	// Writer does not look for patterns in longer ones.
	longestHeld = 64 << 10
)

// A Feeder copies an input to a compressor. Unless the input is a regular file
// it flushes from time to time, so that the other end need not wait for the
// input's end.
type Feeder struct {
	// Every, if not nil, is the longest time from reading text to flushing it.
	// With 0, each line is flushed.
	Every      *time.Duration
	WholeLines bool // flush only at the end of a line
	Started    func(head []byte)
	Read       func(text []byte) // if set, it is shown all of the input
	Flushed    func()
}

// A Flusher is a compressor, such as an occ.Writer.
type Flusher interface {
	io.Writer
	Flush() error
}

// A feed is the state of one call of Feed.
type feed struct {
	Feeder
	w    Flusher
	dst  io.Writer // w, with a progress bar
	live bool

	held      []byte           // an incomplete line, with WholeLines
	unflushed bool             // w has text that may be flushed
	due       <-chan time.Time // when Every is over
	waited    time.Duration    // for input, since the last flush
}

// Feed copies in to w.
func (f Feeder) Feed(ctx context.Context, w Flusher, in *Input) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	bar := terminal.NewProgress(in.Name, in.Size())
	if terminal.IsTerminal(in.File) {
		bar = nil // it would be drawn over the typing
	}
	defer bar.Finish()
	state := feed{Feeder: f, w: w, dst: &terminal.MeteredWriter{Dst: w, Bar: bar}, live: !in.info.Mode().IsRegular()}
	return state.run(ctx, readAhead(ctx, in))
}

func (f *feed) run(ctx context.Context, chunks <-chan Chunk) (err error) {
	for started := false; err == nil; {
		timeout, start := f.due, time.Now()
		idle := f.unflushed && f.due == nil && len(chunks) == 0
		if idle {
			timeout = time.After(defaultWait - f.waited)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-timeout:
			err = f.flush()
		case c, ok := <-chunks:
			if !ok || c.Err != nil {
				return errors.Join(WriteInSteps(ctx, f.dst, f.held), c.Err, ctx.Err())
			}
			if idle {
				f.waited += time.Since(start)
			}
			if !started {
				started = true
				f.Started(c.Text)
			}
			if f.Read != nil {
				f.Read(c.Text)
			}
			err = f.take(ctx, c.Text)
		}
	}
	return err
}

// take writes a chunk of the input, and arranges for it to be flushed.
func (f *feed) take(ctx context.Context, text []byte) error {
	if !f.live {
		return WriteInSteps(ctx, f.dst, text)
	}
	if f.WholeLines {
		text = append(f.held, text...)
		end := bytes.LastIndexByte(text, '\n') + 1
		if len(text)-end > longestHeld {
			end = len(text)
		}
		text, f.held = text[:end], text[end:]
	}
	if f.Every == nil || *f.Every > 0 {
		if f.Every != nil && f.due == nil && len(text) > 0 {
			f.due = time.After(*f.Every)
		}
		f.unflushed = f.unflushed || len(text) > 0
		return WriteInSteps(ctx, f.dst, text)
	}
	for line := range bytes.Lines(text) {
		f.unflushed = true
		err := WriteInSteps(ctx, f.dst, line)
		if err == nil && line[len(line)-1] == '\n' {
			err = f.flush()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *feed) flush() error {
	if err := f.w.Flush(); err != nil {
		return err
	}
	f.unflushed, f.due, f.waited = false, nil, 0
	f.Flushed()
	return nil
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
