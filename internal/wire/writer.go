package wire

import (
	"errors"
	"io"

	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/internal/step"
	"github.com/occ/occ/predictor"
)

// A Writer turns tokens into a stream. It gives its destination one frame at a time.
type Writer struct {
	dst     io.Writer
	frames  frameCoder
	sender  sender
	pending []byte // what goes before the coder's run: the header, or the bytes of a stored frame
	kind    int    // of the frame that is being made
	written int64
}

// Start begins a stream, and reuses the memory of the Writer's previous one.
// The caller must call Close, even if Start fails.
func (w *Writer) Start(dst io.Writer, m predictor.Model, s Settings) error {
	w.sender.Flush() // discard any bytes that a failed stream left in the encoder
	w.dst, w.written = dst, 0
	if err := w.frames.start(m, &s); err != nil {
		return err
	}
	if w.frames.direct == nil {
		s.Memory = 0
	}
	h := newHeader(m, s)
	w.pending = h.encode()
	err := w.frames.begin(h, m)
	w.kind = w.frames.kind
	return err
}

// Direct returns the predictor if it codes directly, else nil. Only then may
// Speak and Store be called.
func (w *Writer) Direct() direct.Predictor { return w.frames.direct }

// Speak says which language the next tokens are in. A change ends the frame.
func (w *Writer) Speak(language int) error { return w.setKind(language) }

func (w *Writer) setKind(kind int) (err error) {
	if kind != w.kind {
		err = w.Flush()
	}
	w.kind = kind
	return err
}

// Store sends bytes as they are. Speak must be called before the next Put.
func (w *Writer) Store(p []byte) error {
	err := w.setKind(kindStored)
	for f := &w.frames; len(p) > 0 && err == nil; {
		n := min(len(p), longFrame-len(f.text))
		f.text, p = append(f.text, p[:n]...), p[n:]
		if len(f.text) == longFrame {
			err = w.endFrame(false)
		}
	}
	return err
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
	if w.frames.symbols == 0 {
		w.frames.codeKind(&w.sender, w.kind)
	}
	return w.frames.codeToken(&w.sender, t)
}

// Flush ends the frame, unless it is empty.
func (w *Writer) Flush() error {
	if len(w.frames.text) == 0 {
		return nil
	}
	return w.endFrame(false)
}

// End writes the stream's last frame.
func (w *Writer) End() error { return w.endFrame(true) }

// Close releases the predictor. It writes nothing, and may be called again.
func (w *Writer) Close() error { return w.frames.close() }

// Stats returns the counts of the symbols, and the bytes written.
func (w *Writer) Stats() (step.Counts, int64) { return w.frames.Counts, w.written }

func (w *Writer) endFrame(last bool) error {
	if f := &w.frames; w.kind == kindStored && len(f.text) > 0 {
		f.codeEnd(&w.sender, false)
		f.codeKind(&w.sender, kindStored)
		codeSize(&w.sender, len(f.text))
		w.pending = append(append(w.pending, w.sender.Flush()...), f.text...)
		f.noteStored()
	} else {
		f.codeEnd(&w.sender, true)
	}
	w.frames.codeTrailer(&w.sender, last)
	w.frames.nextFrame()
	out := w.sender.Flush()
	if w.pending != nil {
		out, w.pending = append(w.pending, out...), nil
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
