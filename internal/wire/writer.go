package wire

import (
	"errors"
	"io"

	"github.com/occ/occ/internal/step"
	"github.com/occ/occ/predictor"
)

// A Writer turns tokens into a stream. It gives its destination one frame at a time.
type Writer struct {
	dst     io.Writer
	frames  frameCoder
	sender  sender
	header  []byte // until the first frame takes it along
	written int64
}

// Start begins a stream, in the memory of the Writer's last one if it had one.
// The caller must call Close, even if Start fails.
func (w *Writer) Start(dst io.Writer, m predictor.Model, s Settings) error {
	h := NewHeader(m, s)
	w.sender.Flush() // drops what a failed stream has left
	w.dst, w.header, w.written = dst, h.encode(), 0
	return w.frames.start(h, m)
}

// Expect tells the predictor which symbols come next.
func (w *Writer) Expect(symbols []int) { predictor.Expect(w.frames.Predictor, symbols) }

// Put codes a token.
func (w *Writer) Put(t Token) error {
	if w.frames.isFull() {
		if err := w.endFrame(false); err != nil {
			return err
		}
	}
	w.frames.codeEnd(&w.sender, false)
	return w.frames.codeToken(&w.sender, t)
}

// Flush ends the frame, unless it is empty.
func (w *Writer) Flush() error {
	if w.frames.symbols == 0 {
		return nil
	}
	return w.endFrame(false)
}

// End writes the stream's last frame.
func (w *Writer) End() error { return w.endFrame(true) }

// Close lets go of the predictor. It writes nothing, and may be called again.
func (w *Writer) Close() error { return w.frames.close() }

// Stats returns the counts of the symbols, and the bytes written.
func (w *Writer) Stats() (step.Counts, int64) { return w.frames.Counts, w.written }

func (w *Writer) endFrame(last bool) error {
	w.frames.codeEnd(&w.sender, true)
	w.frames.codeTrailer(&w.sender, last)
	w.frames.nextFrame()
	out := w.sender.Flush()
	if w.header != nil {
		out, w.header = append(w.header, out...), nil
	}
	if w.dst == nil {
		return errors.New("occ: the destination is nil")
	}
	n, err := w.dst.Write(out)
	w.written += int64(n)
	if err == nil && n < len(out) {
		return io.ErrShortWrite
	}
	return err
}
