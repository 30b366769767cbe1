package occ

import (
	"errors"
	"io"

	"github.com/occ/occ/internal/wire"
)

// A Gap is a place where a Reader has skipped input that was cut or damaged.
type Gap struct {
	// Offset is the number of bytes of text that Read returned before the gap.
	Offset int64
	// Err is the cause. It matches [io.ErrUnexpectedEOF] for a cut, and otherwise
	// [ErrDamaged], [ErrFormat] or [ErrVersion].
	Err error
	// Unchecked is the text between the last check and a cut. Read never returns
	// it: it is right if the stream was only cut, but damage can look like a cut.
	Unchecked []byte
}

// WithGapFunc makes a Reader go on at the next sound header after a stream that
// is cut or damaged. The Reader calls report from within Read as soon as it finds
// a gap. If no stream follows the gap, Read then returns the gap's error, so
// io.EOF still means that the last stream was whole.
//
// About one flushed frame in 256 ends with a byte that could start a header. The
// Reader then waits up to 0.1 s for the next byte before it hands out the frame,
// and that read of the source may still be pending when Read returns.
//
// The option has no effect on a Conn, or after Multistream(false).
func WithGapFunc(report func(Gap)) Option {
	return func(c *config) error {
		c.gapFunc, c.textOption = report, "WithGapFunc"
		return require(report != nil, "the gap function is nil")
	}
}

// startGap reports err as a gap if the Reader can go on after it, and otherwise returns it.
func (r *Reader) startGap(err error) error {
	if r.single || !r.streams.Watching() || !wire.IsGap(err) {
		return err
	}
	frame, cause := r.streams.Abandon(err)
	text := r.config.replaceGuesses(frame.Text, frame.Guesses)
	if limit := r.config.maxOutput; limit >= 0 {
		text = text[:min(int64(len(text)), max(limit-r.bytes-r.dropped, 0))]
	}
	r.dropped += int64(len(text))
	r.place, r.gap = inGap, cause
	r.config.gapFunc(Gap{Offset: r.bytes, Err: cause, Unchecked: append([]byte(nil), text...)})
	return r.streams.Close()
}

// skipGap moves to the next header.
func (r *Reader) skipGap() error {
	err := r.streams.Seek()
	switch {
	case err == nil:
		r.place = beforeHeader
	case errors.Is(err, io.EOF):
		return r.gap
	}
	return err
}
