package occ

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/occ/occ/internal/socket"
	"github.com/occ/occ/internal/wire"
	"github.com/occ/occ/predictor"
)

// A Header is what a stream says of itself.
type Header struct {
	Alpha float64 // the share of symbols that may be guesses, to within 2^-16
	Model predictor.Description
	// Fingerprint is the start of the model's, which tells dictionaries apart.
	Fingerprint [4]byte
	Format      int  // 1 or 2
	Memory      int  // the cap of [WithMemory], or 0 if the model has none to set
	Rewritten   bool // the sender had a rule of [WithLoss], so the text may not be exact
}

func newHeader(h *wire.Header) Header {
	return Header{Alpha: h.DecimalAlpha(), Model: h.Model, Fingerprint: h.Fingerprint, Format: h.Version, Memory: h.Memory, Rewritten: h.Rewritten}
}

// A Reader decompresses the stream of a [Writer]. It hands out a frame only
// when that has passed its check, so all the frames before any damage arrive.
// The check of a flushed frame is short; io.EOF means that the whole text has
// passed one of 32 bits.
//
// The first error sticks, unless it is a time-out of the source: then Read may
// be called again. With [WithGapFunc] a Reader goes on after damage. A Reader
// is not safe for concurrent use.
type Reader struct {
	config  *config
	streams wire.Reader
	single  bool

	header  *wire.Header // of the current stream, or of the last one
	place   place
	ready   []byte // passed, but not yet handed out
	bytes   int64  // made ready so far
	dropped int64  // decoded but not handed out: unchecked text, and guesses replaced by nothing
	err     error
	gap     error // the cause of the gap that is being skipped
}

// A place is how far a Reader has come in a stream.
type place uint8

const (
	beforeHeader place = iota
	afterHeader
	inFrames
	inGap
)

// NewReader returns a Reader of the stream in src. It reads nothing yet. α and
// the other settings come from the header; the model must be given, unless it
// is an embedded one with no dictionary.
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

// Reset drops the Reader's state and starts on src, with Multistream on, the
// same options and, for the embedded models, in the same memory. A zero Reader
// gets the default options.
func (r *Reader) Reset(src io.Reader) {
	_ = r.streams.Close() // its error belongs to the stream that is dropped
	*r = Reader{config: cmp.Or(r.config, &defaultConfig), streams: r.streams}
	r.streams.Reset(src)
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
	for r.header == nil {
		if err := r.try(); err != nil {
			return Header{}, err
		}
	}
	return newHeader(r.header), nil
}

// Read returns decompressed text. It waits for no input beyond the frame that
// it hands out.
func (r *Reader) Read(p []byte) (int, error) {
	for len(r.ready) == 0 && len(p) > 0 {
		if err := r.try(); err != nil && len(r.ready) == 0 {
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
	return r.streams.Close()
}

// Stats returns the figures of all that has been decoded.
func (r *Reader) Stats() Stats {
	counts, compressed := r.streams.Stats()
	return newStats(r.bytes, compressed, counts)
}

// try takes the next step, and makes its error stick unless that is a time-out.
func (r *Reader) try() error {
	if r.err != nil {
		return r.err
	}
	err := r.advance()
	if source, ok := errors.AsType[wire.SourceError](err); ok {
		if err = source.Err; socket.IsTimeout(err) {
			return err
		}
	}
	if r.err = err; err != nil {
		_ = r.streams.Close() // the first error is the one to report
	}
	return err
}

func (r *Reader) advance() error {
	switch {
	case r.config == nil:
		return errors.New("occ: the Reader has no source: use NewReader or Reset")
	case r.place == inFrames:
		return r.readFrame()
	case r.place == inGap:
		return r.skipGap()
	case r.place == afterHeader:
		model, err := r.config.modelFor(r.header)
		if err != nil {
			return err
		}
		r.place = inFrames
		if err := r.streams.Start(r.header, model); err != nil {
			return err
		}
		return r.config.checkFixedMemory(r.header, model, r.streams.HasDirectModel())
	case r.header != nil && r.single:
		return io.EOF
	}
	r.streams.Watch(r.config.gapFunc != nil && !r.single)
	h, err := r.streams.ReadHeader()
	if err != nil {
		return r.startGap(err)
	}
	r.header, r.place = h, afterHeader
	return nil
}

// readFrame makes the next frame ready for Read.
func (r *Reader) readFrame() error {
	frame, err := r.streams.ReadFrame()
	if err != nil {
		return r.startGap(err)
	}
	c, start := r.config, r.bytes
	r.ready = c.replaceGuesses(frame.Text, frame.Guesses)
	if c.placeholder != nil && *c.placeholder == "" {
		r.dropped += int64(len(frame.Guesses))
	}
	if c.maxOutput >= 0 && start+r.dropped+int64(len(r.ready)) > c.maxOutput {
		r.ready = r.ready[:min(int64(len(r.ready)), c.maxOutput-start)]
		err = fmt.Errorf("%w: the text is longer than %d bytes", ErrTooLarge, c.maxOutput)
	}
	size := int64(len(r.ready))
	r.bytes += size
	for _, g := range frame.Guesses {
		if c.guessFunc != nil && (err == nil || g.Start < size) {
			c.guessFunc(Span{start + g.Start, start + min(g.End, size)})
		}
	}
	if frame.Last && err == nil {
		r.place = beforeHeader
		return r.streams.Close()
	}
	return err
}
