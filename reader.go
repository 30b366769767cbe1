package occ

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/occ/occ/coder"
	"github.com/occ/occ/predictor"
)

// A Reader decompresses the stream of a [Writer]. It hands out a frame only
// when that has passed its check, so all the frames before any damage arrive.
// The check of a flushed frame is short; io.EOF means that the whole text has
// passed one of 32 bits.
//
// The first error sticks, unless it is a time-out of the source: then Read may
// be called again. A Reader is not safe for concurrent use.
type Reader struct {
	config *config
	input  input
	single bool

	header   *header     // of the current stream, or of the last one
	inStream bool        // the header is read, and the end is not
	frames   *frameCoder // nil until the model is needed
	receiver receiver
	ready    []byte // passed, but not yet handed out
	stats    Stats
	err      error
}

// NewReader returns a Reader of the stream in src. It reads nothing yet. α and
// the other settings come from the header; the model must be given, unless it
// is the default.
//
// If src is no [io.ByteReader], the Reader may read beyond the stream's end.
func NewReader(src io.Reader, opts ...Option) (*Reader, error) {
	c, err := newTextConfig(opts)
	if err != nil {
		return nil, err
	}
	r := &Reader{config: c}
	r.Reset(src)
	return r, nil
}

// Reset drops the Reader's state and starts on src, with the same options and
// with Multistream on. A zero Reader gets the defaults.
func (r *Reader) Reset(src io.Reader) {
	_ = r.release() // its error belongs to the stream that is dropped
	*r = Reader{config: cmp.Or(r.config, &defaultConfig), input: newInput(src)}
	if src == nil {
		r.err = errors.New("occ: the source is nil")
	}
}

// Multistream says whether streams that follow each other are read as one, as
// they are by default. If not, Read returns io.EOF at the first one's end, and
// a source that is an [io.ByteReader] is left just after it.
func (r *Reader) Multistream(ok bool) { r.single = !ok }

// Header returns the header of the current stream, and reads the first one if
// need be. It needs no model.
func (r *Reader) Header() (Header, error) {
	if r.header == nil {
		if err := r.try(r.readHeader); err != nil {
			return Header{}, err
		}
	}
	return r.header.public(), nil
}

// Read returns decompressed text. It waits for no input beyond the frame that
// it hands out.
func (r *Reader) Read(p []byte) (int, error) {
	for len(r.ready) == 0 && len(p) > 0 {
		if err := r.try(r.advance); err != nil && len(r.ready) == 0 {
			return 0, err
		}
	}
	n := copy(p, r.ready)
	r.ready = r.ready[n:]
	return n, nil
}

// Close releases the predictor of a stream that was not read to its end. It
// does not close the source.
func (r *Reader) Close() error {
	if r.ready = nil; r.err == nil {
		r.err = errClosed
	}
	return r.release()
}

// Stats returns the figures of all that has been decoded.
func (r *Reader) Stats() Stats {
	s := r.stats
	s.Compressed = r.input.count
	if r.frames == nil {
		return s
	}
	return s.plus(r.frames.stats)
}

// A starvedError is a failure of the source that left the Reader as it was.
type starvedError struct{ error }

// try runs a step, and decides what its error means and whether it sticks.
func (r *Reader) try(step func() error) error {
	if r.err != nil {
		return r.err
	}
	err := step()
	if err == nil {
		return nil
	}
	if starved, ok := errors.AsType[starvedError](err); ok {
		switch err = starved.error; {
		case isTimeout(err):
			r.input.rewind()
			return err
		case errors.Is(err, coder.ErrInvalid):
			err = r.damaged()
		case errors.Is(err, io.EOF):
			err = io.ErrUnexpectedEOF
		}
	}
	r.err = err
	_ = r.release() // the first error is the one to report
	return err
}

func isTimeout(err error) bool {
	var t interface{ Timeout() bool }
	return errors.As(err, &t) && t.Timeout()
}

func (r *Reader) damaged() error {
	return fmt.Errorf("%w: in the frame that follows byte %d of the text", ErrDamaged, r.stats.Bytes)
}

func (r *Reader) advance() error {
	switch {
	case !r.inStream && r.header != nil && r.single:
		return io.EOF
	case !r.inStream:
		return r.readHeader()
	case r.frames == nil:
		return r.openModel()
	}
	return r.readFrame()
}

func (r *Reader) readHeader() error {
	h, err := readHeader(&r.input)
	switch {
	case errors.Is(err, io.EOF) && r.header != nil && len(r.input.taken) == 0:
		return io.EOF
	case errors.Is(err, ErrFormat) && r.header != nil:
		return fmt.Errorf("%w: other data follows the stream's %d bytes", ErrFormat, r.input.count)
	case err != nil:
		return starvedError{err}
	}
	r.input.commit()
	r.header, r.inStream = h, true
	return nil
}

func (r *Reader) openModel() (err error) {
	var model predictor.Model
	if r.config.modelFunc == nil {
		model = r.config.modelOrDefault()
	} else if model, err = r.config.modelFunc(r.header.public()); err != nil {
		return fmt.Errorf("%w", err) // wrapped, so that not even io.EOF looks like the end
	} else if model == nil {
		return fmt.Errorf("%w: written with %v, and the model function gave none", ErrModel, r.header.model)
	}
	if err := r.header.matches(model); err != nil {
		return err
	}
	if r.frames, err = newFrameCoder(r.header, model); err != nil {
		return err
	}
	r.frames.keepsSpans = r.config.guessFunc != nil || r.config.placeholder != nil
	r.receiver = receiver{RangeDecoder: coder.NewRangeDecoder(&r.input)}
	return nil
}

// readFrame decodes up to the frame's end. Each symbol is all or nothing.
func (r *Reader) readFrame() error {
	f, ch := r.frames, &r.receiver
	for {
		decoder, flags, ends := *ch, f.flags, f.ends
		var last, passed bool
		var err error
		ended := f.codeEnd(ch, false)
		if ended {
			last, passed = f.codeTrailer(ch, false)
		} else if ch.err == nil {
			err = f.codeToken(ch, token{})
		}
		if err := ch.err; err != nil {
			*ch, f.flags, f.ends = decoder, flags, ends
			return starvedError{err}
		}
		r.input.commit()
		switch {
		case err != nil:
			return err
		case ended && !passed:
			return r.damaged()
		case ended:
			return r.deliver(last)
		}
	}
}

// deliver makes a frame that has passed ready for Read.
func (r *Reader) deliver(last bool) (err error) {
	f, start := r.frames, r.stats.Bytes
	r.ready = replaceGuesses(f.text, f.guesses, r.config.placeholder)
	if limit := r.config.maxOutput; limit >= 0 && int64(len(r.ready)) > limit-start {
		r.ready = r.ready[:limit-start]
		err = fmt.Errorf("%w: the text is longer than %d bytes", ErrTooLarge, limit)
	}
	size := int64(len(r.ready))
	r.stats.Bytes += size
	for _, g := range f.guesses {
		if r.config.guessFunc != nil && (err == nil || g.Start < size) {
			r.config.guessFunc(Span{start + g.Start, start + min(g.End, size)})
		}
	}
	f.nextFrame()
	r.receiver.RangeDecoder = coder.NewRangeDecoder(&r.input)
	if last && err == nil {
		r.inStream = false
		return r.release()
	}
	return err
}

func (r *Reader) release() error {
	f := r.frames
	if f == nil {
		return nil
	}
	r.stats, r.frames = r.stats.plus(f.stats), nil
	return f.close()
}
