package wire

import (
	"errors"
	"fmt"
	"io"

	"github.com/occ/occ/coder"
	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/internal/step"
	"github.com/occ/occ/predictor"
)

// pollSteps is how many symbols ReadFrame decodes between two calls of Interrupt.
const pollSteps = 16

// A Reader decodes streams. For each stream, call ReadHeader, then Start, then
// ReadFrame up to the last frame, then Close.
//
// A call that fails with a [SourceError] loses nothing, and can be made again.
type Reader struct {
	// Interrupt, if set, is polled while a frame is decoded. ReadFrame returns
	// its error as a SourceError.
	Interrupt func() error

	src      source
	frames   frameCoder
	receiver receiver
	counts   step.Counts // of the streams that are closed
	passed   int64       // bytes of text in the frames that passed their checks

	inStream   bool  // Start has been called, and Close has not
	frameStart int64 // the position of the current frame in the input
	trusted    int   // bytes of the frame's text that cannot have come from a header
}

// A Frame is decoded text. It is valid until the next call of ReadFrame, Seek or Start.
type Frame struct {
	Text    []byte
	Guesses []Span
	Last    bool
}

// Reset makes a new or closed Reader start on src.
func (r *Reader) Reset(src io.Reader) { *r = Reader{src: newSource(src), frames: r.frames} }

// ReadHeader reads the next stream's header. It returns io.EOF if the source
// ends just after a stream.
func (r *Reader) ReadHeader() (*Header, error) {
	s := &r.src
	start := s.pos
	s.watch.scanned, s.watch.rawStart, s.watch.rawEnd = start+1, 0, 0
	h, err := readHeader(s)
	switch {
	case err == nil:
		s.watch.searchFrom = start + 1
		if s.tookHeader() { // this header was cut, and the next one completed it
			return nil, io.ErrUnexpectedEOF
		}
		s.commit()
		return h, nil
	case errors.Is(err, io.EOF) && start > 0 && s.pos == start:
		return nil, io.EOF
	case errors.Is(err, ErrFormat) && start > 0:
		return nil, fmt.Errorf("%w: other data follows the stream's %d bytes", ErrFormat, start)
	}
	return nil, r.explain(err)
}

// Start prepares the Reader for the frames that follow h.
func (r *Reader) Start(h *Header, m predictor.Model) error {
	if err := h.Matches(m); err != nil {
		return err
	}
	r.inStream = true
	r.startFrame()
	if err := r.frames.start(m, &h.Settings); err != nil {
		return err
	}
	return r.frames.begin(h, m)
}

// HasDirectModel reports whether the predictor of the stream that was started
// could code directly, whether or not the stream makes use of that.
func (r *Reader) HasDirectModel() bool {
	_, ok := r.frames.Predictor.(direct.Predictor)
	return ok
}

func (r *Reader) startFrame() {
	r.receiver = receiver{RangeDecoder: coder.NewRangeDecoder(&r.src)}
	r.frameStart, r.trusted = r.src.pos, 0
}

// ReadFrame decodes a frame and tests its check. Each symbol is a transaction:
// if the source fails halfway, the decoder and the learned flags are restored.
func (r *Reader) ReadFrame() (Frame, error) {
	f, ch := &r.frames, &r.receiver
	for steps := 1; ; steps++ {
		if r.Interrupt != nil && steps%pollSteps == 0 {
			if err := r.Interrupt(); err != nil {
				return Frame{}, SourceError{err}
			}
		}
		decoder, flags, frameFlags := ch.RangeDecoder, f.flags, f.frameFlags
		ended, last, passed, err := r.step()
		if err := ch.err; err != nil {
			*ch, f.flags, f.frameFlags = receiver{RangeDecoder: decoder}, flags, frameFlags
			return Frame{}, r.explain(err)
		}
		r.src.commit()
		switch {
		case err != nil:
			return Frame{}, err
		case ended && !passed:
			return Frame{}, r.damaged()
		case ended:
			return r.endFrame(last)
		case r.src.watch.on && r.src.scan() == noHeader:
			r.trusted = len(f.text)
		}
	}
}

// endFrame hands out a frame that has passed its check.
func (r *Reader) endFrame(last bool) (Frame, error) {
	f, s := &r.frames, &r.src
	switch {
	case !s.watch.on:
	case f.checkBits(last) == MaxCheck:
		s.scan()
		s.watch.searchFrom = s.watch.scanned
	case s.tookHeader():
		return Frame{}, io.ErrUnexpectedEOF
	default: // a short check may have passed by chance, so a later search includes this frame
		s.watch.searchFrom = min(r.frameStart, s.watch.scanned)
	}
	frame := Frame{f.text, f.guesses, last}
	r.passed += int64(len(f.text))
	f.nextFrame()
	r.startFrame()
	return frame, nil
}

// step decodes a symbol, the end of a frame, or the whole of a stored frame.
func (r *Reader) step() (ended, last, passed bool, err error) {
	f, ch := &r.frames, &r.receiver
	switch {
	case f.codeEnd(ch, false):
		last, passed = f.codeTrailer(ch, false)
		return true, last, passed, nil
	case f.symbols == 0 && f.messageEnd == 0 && !f.codeKind(ch, 0):
		return true, false, false, nil
	case ch.err != nil:
		return false, false, false, nil
	case f.kind != kindStored && f.framer != nil && f.symbols == f.messageEnd:
		return !f.codeLength(ch, 0), false, false, nil
	case f.kind != kindStored:
		return false, false, false, f.codeToken(ch, Token{})
	}
	size := codeSize(ch, 0)
	if ch.err == nil {
		r.src.watch.rawStart, r.src.watch.rawEnd = r.src.pos, r.src.pos+int64(size)
	}
	for len(f.text) < size && ch.err == nil {
		var b byte
		b, ch.err = r.src.ReadByte()
		f.text = append(f.text, b)
	}
	ch.RangeDecoder, f.symbols = coder.NewRangeDecoder(&r.src), len(f.text)
	if last, passed = f.codeTrailer(ch, false); ch.err != nil {
		f.text, f.symbols = f.text[:0], 0
	}
	f.noteStored()
	return true, last, passed, nil
}

// Close releases the stream's predictor. It may be called again.
func (r *Reader) Close() error {
	r.counts, r.frames.Counts = r.counts.Plus(r.frames.Counts), step.Counts{}
	r.inStream = false
	return r.frames.close()
}

// Stats returns the counts of the symbols of all streams, and the bytes read.
func (r *Reader) Stats() (step.Counts, int64) { return r.counts.Plus(r.frames.Counts), r.src.committed }

// explain turns an error of the decoder or its source into the caller's error.
func (r *Reader) explain(err error) error {
	switch {
	case errors.Is(err, coder.ErrInvalid):
		return r.damaged()
	case errors.Is(err, io.EOF), errors.Is(err, errNextHeader):
		return io.ErrUnexpectedEOF
	}
	if _, ok := errors.AsType[SourceError](err); ok {
		r.src.rewind()
	}
	return err
}

func (r *Reader) damaged() error {
	return fmt.Errorf("%w: in the frame that follows byte %d of the text", ErrDamaged, r.passed)
}
