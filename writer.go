package occ

import (
	"cmp"
	"errors"
	"io"

	"github.com/occ/occ/internal/send"
)

// A Writer compresses what is written to it. The first error sticks, a time-out
// of the destination included: every later call returns it. A Writer is not
// safe for concurrent use.
type Writer struct {
	config *config
	stream send.Stream
	closed bool
	err    error
}

// NewWriter returns a Writer that sends a compressed stream to dst. It is
// lossless unless an option allows loss. Nothing is written yet.
//
// The caller must call Close, or the stream has no end.
func NewWriter(dst io.Writer, opts ...Option) (*Writer, error) {
	c, err := newTextConfig(opts)
	if err != nil {
		return nil, err
	}
	w := &Writer{config: c}
	w.Reset(dst)
	return w, nil
}

// Reset drops the Writer's state and starts a stream to dst, with the same
// options and, for the embedded models, in the same memory. A zero Writer gets
// the default options.
func (w *Writer) Reset(dst io.Writer) {
	_ = w.stream.Close() // its error belongs to the stream that is dropped
	w.config, w.closed, w.err = cmp.Or(w.config, &defaultConfig), false, nil
	w.stream.Reset(dst, w.config.modelOr("blend"), &w.config.Policy)
}

// Write compresses p, which may hold any bytes. They may not reach the
// destination before Flush or Close.
func (w *Writer) Write(p []byte) (int, error) { return w.write(p, false) }

// WriteExact is like Write, but none of p is lost or rewritten.
func (w *Writer) WriteExact(p []byte) (int, error) { return w.write(p, true) }

func (w *Writer) write(p []byte, exact bool) (n int, err error) {
	if w.err == nil && w.closed {
		return 0, errClosed
	}
	err = w.try(func() error {
		n, err = w.stream.Write(p, exact)
		return err
	})
	return n, err
}

// Flush ends a frame and writes it. A Reader then returns all that was written
// so far without one further byte. A flush costs about a byte besides the
// check, and nothing if there is no new text.
func (w *Writer) Flush() error { return w.try(w.stream.Flush) }

// Close writes the rest of the text and the stream's end. It does not close
// the destination.
func (w *Writer) Close() error {
	_ = w.try(w.stream.End) // the next call returns its error again
	err := w.try(w.stream.Close)
	w.closed = true
	return err
}

// Stats returns the figures of the stream so far. They are complete after
// Flush or Close.
func (w *Writer) Stats() Stats { return newStats(w.stream.Stats()) }

// try runs a step of an open stream, and makes its error stick.
func (w *Writer) try(step func() error) error {
	switch {
	case w.config == nil:
		return errors.New("occ: the Writer has no destination: use NewWriter or Reset")
	case w.err != nil || w.closed:
		return w.err
	}
	if w.err = step(); w.err != nil {
		_ = w.stream.Close() // the first error is the one to report
	}
	return w.err
}
