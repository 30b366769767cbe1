package wire

import (
	"errors"
	"fmt"
	"io"

	"github.com/occ/occ/coder"
	"github.com/occ/occ/internal/step"
	"github.com/occ/occ/predictor"
)

// A Reader takes streams apart. For each, call ReadHeader, then Start, then
// ReadFrame up to the last frame, then Close.
//
// A call that fails with a [SourceError] leaves the Reader as it was, so that
// it can be made again.
type Reader struct {
	src      rewinder
	frames   frameCoder
	receiver receiver
	counts   step.Counts // of the streams that are closed
	passed   int64       // bytes of text in the frames that passed their checks
}

// A SourceError is a failure of a Reader's source, other than its end.
type SourceError struct{ Err error }

func (e SourceError) Error() string { return e.Err.Error() }

// A Frame has passed its check. It is valid until the next call of ReadFrame or Start.
type Frame struct {
	Text    []byte
	Guesses []Span
	Last    bool
}

// Reset makes a new or closed Reader start on src.
func (r *Reader) Reset(src io.Reader) { *r = Reader{src: newRewinder(src), frames: r.frames} }

// ReadHeader reads the next stream's header. It returns io.EOF if the source
// ends just after a stream.
func (r *Reader) ReadHeader() (*Header, error) {
	h, err := readHeader(&r.src)
	switch isFirst := r.src.count == 0; {
	case err == nil:
		r.src.commit()
		return h, nil
	case errors.Is(err, io.EOF) && !isFirst && len(r.src.taken) == 0:
		return nil, io.EOF
	case errors.Is(err, ErrFormat) && !isFirst:
		return nil, fmt.Errorf("%w: other data follows the stream's %d bytes", ErrFormat, r.src.count)
	case errors.Is(err, ErrFormat), errors.Is(err, ErrVersion), errors.Is(err, ErrDamaged):
		return nil, err
	}
	return nil, r.starved(err)
}

// Start readies the Reader for the frames that follow h.
func (r *Reader) Start(h *Header, m predictor.Model) error {
	if err := h.Matches(m); err != nil {
		return err
	}
	r.receiver = receiver{RangeDecoder: coder.NewRangeDecoder(&r.src)}
	if err := r.frames.start(m, &h.Settings); err != nil {
		return err
	}
	return r.frames.begin(h, m)
}

// ReadFrame decodes up to the end of a frame. Each symbol is a transaction: if
// the source fails halfway, the coder and the learned flags are put back.
func (r *Reader) ReadFrame() (Frame, error) {
	f, ch := &r.frames, &r.receiver
	for {
		decoder, flags, frameFlags := ch.RangeDecoder, f.flags, f.frameFlags
		ended, last, passed, err := r.step()
		if err := ch.err; err != nil {
			*ch, f.flags, f.frameFlags = receiver{RangeDecoder: decoder}, flags, frameFlags
			return Frame{}, r.starved(err)
		}
		r.src.commit()
		switch {
		case err != nil:
			return Frame{}, err
		case ended && !passed:
			return Frame{}, r.damaged()
		case ended:
			frame := Frame{f.text, f.guesses, last}
			r.passed += int64(len(f.text))
			f.nextFrame()
			ch.RangeDecoder = coder.NewRangeDecoder(&r.src)
			return frame, nil
		}
	}
}

// step decodes a symbol, the end of a frame, or the whole of a stored frame.
func (r *Reader) step() (ended, last, passed bool, err error) {
	f, ch := &r.frames, &r.receiver
	switch {
	case f.codeEnd(ch, false):
		last, passed = f.codeTrailer(ch, false)
		return true, last, passed, nil
	case f.symbols == 0 && !f.codeKind(ch, 0):
		return true, false, false, nil
	case ch.err != nil:
		return false, false, false, nil
	case f.kind != kindStored:
		return false, false, false, f.codeToken(ch, Token{})
	}
	for size := codeSize(ch, 0); len(f.text) < size && ch.err == nil; {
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

// Close lets go of the stream's predictor. It may be called again.
func (r *Reader) Close() error {
	r.counts, r.frames.Counts = r.counts.Plus(r.frames.Counts), step.Counts{}
	return r.frames.close()
}

// Stats returns the counts of the symbols of all streams, and the bytes read.
func (r *Reader) Stats() (step.Counts, int64) { return r.counts.Plus(r.frames.Counts), r.src.count }

// starved says what it means that the decoder got no further with the source.
func (r *Reader) starved(err error) error {
	switch {
	case errors.Is(err, coder.ErrInvalid):
		return r.damaged()
	case errors.Is(err, io.EOF):
		return io.ErrUnexpectedEOF
	}
	r.src.rewind()
	return SourceError{err}
}

func (r *Reader) damaged() error {
	return fmt.Errorf("%w: in the frame that follows byte %d of the text", ErrDamaged, r.passed)
}
