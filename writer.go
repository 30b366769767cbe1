package occ

import (
	"cmp"
	"errors"
	"io"

	"github.com/occ/occ/predictor"
)

// batchBytes is how much text a Writer gathers before it codes any.
const batchBytes = 4096

// A Writer compresses what is written to it. The first error sticks: every
// later call returns it. A Writer is not safe for concurrent use.
type Writer struct {
	config *config
	dst    io.Writer
	source source
	frames *frameCoder // nil until there is something to code
	sender sender
	unsent []byte // the header, until the first frame takes it along
	stats  Stats
	closed bool
	err    error
}

// NewWriter returns a Writer that sends a compressed stream to dst. It is
// lossless unless [WithAlpha] is given. Nothing is written yet.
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
// options. A zero Writer gets the defaults.
func (w *Writer) Reset(dst io.Writer) {
	_ = w.release() // its error belongs to the stream that is dropped
	c := cmp.Or(w.config, &defaultConfig)
	*w = Writer{config: c, dst: dst, source: newSource(c.modelOrDefault().Tokenizer(), c)}
}

// Write compresses p, which may hold any bytes. They may not reach the
// destination before Flush or Close.
func (w *Writer) Write(p []byte) (int, error) { return w.write(p, false) }

// WriteExact is like Write, but none of p is lost, whatever α is.
func (w *Writer) WriteExact(p []byte) (int, error) { return w.write(p, true) }

func (w *Writer) write(p []byte, exact bool) (n int, err error) {
	if w.err == nil && w.closed {
		return 0, errClosed
	}
	for n < len(p) && w.err == nil {
		// Batches end at fixed places, so the output does not depend on the calls' sizes.
		piece := p[n:][:min(len(p)-n, int(batchBytes-w.stats.Bytes%batchBytes))]
		w.source.add(piece, exact)
		if w.stats.Bytes += int64(len(piece)); w.stats.Bytes%batchBytes == 0 && w.fail(w.code(false)) != nil {
			break
		}
		n += len(piece)
	}
	return n, w.err
}

// Flush ends a frame and writes it. A Reader then returns all that was written
// so far without one further byte. A flush costs about a byte besides the
// check, and nothing if there is no new text.
func (w *Writer) Flush() error {
	if w.err != nil || w.closed {
		return w.err
	}
	if w.fail(w.code(true)) != nil || w.frames.symbols == 0 {
		return w.err
	}
	return w.fail(w.endFrame(false))
}

// Close writes the rest of the text and the stream's end. It does not close
// the destination.
func (w *Writer) Close() error {
	if w.err != nil || w.closed {
		return w.err
	}
	w.closed = true
	if w.fail(w.code(true)) != nil || w.fail(w.endFrame(true)) != nil {
		return w.err
	}
	return w.fail(w.release())
}

// Stats returns the figures of the stream so far. They are complete after
// Flush or Close.
func (w *Writer) Stats() Stats {
	if w.frames == nil {
		return w.stats
	}
	return w.stats.plus(w.frames.stats)
}

// code sends the text gathered so far through the coder.
func (w *Writer) code(final bool) (err error) {
	if w.frames == nil {
		model := w.config.modelOrDefault()
		h := newHeader(w.config, model)
		if w.frames, err = newFrameCoder(h, model); err != nil {
			return err
		}
		w.unsent = h.encode()
	}
	symbols, marks, err := w.source.cut(final)
	if err != nil {
		return err
	}
	defer w.source.drop(len(marks))
	predictor.Expect(w.frames.predictor, symbols)
	for _, symbol := range symbols {
		if w.frames.symbols == frameSymbols {
			if err := w.endFrame(false); err != nil {
				return err
			}
		}
		var t token
		t, marks = w.source.next(symbol, marks)
		w.frames.codeEnd(&w.sender, false)
		if err := w.frames.codeToken(&w.sender, t); err != nil {
			return err
		}
	}
	return nil
}

func (w *Writer) endFrame(last bool) error {
	w.frames.codeEnd(&w.sender, true)
	w.frames.codeTrailer(&w.sender, last)
	w.frames.nextFrame()
	out := w.sender.Flush()
	if w.unsent != nil {
		out, w.unsent = append(w.unsent, out...), nil
	}
	if w.dst == nil {
		return errors.New("occ: the destination is nil")
	}
	n, err := w.dst.Write(out)
	w.stats.Compressed += int64(n)
	if err == nil && n < len(out) {
		return io.ErrShortWrite
	}
	return err
}

// fail makes err stick, if it is an error, and returns it.
func (w *Writer) fail(err error) error {
	if err != nil {
		w.err = err
		_ = w.release() // the first error is the one to report
	}
	return err
}

func (w *Writer) release() error {
	if w.frames == nil {
		return nil
	}
	return w.frames.close()
}
