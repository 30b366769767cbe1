package wire

import (
	"errors"
	"io"

	"github.com/occ/occ/coder"
)

// ErrText is what [ReadEnd] returns when a stream goes on.
var ErrText = errors.New("the stream has more text")

// ReadEnd reads the empty frame that ends a flushed stream, after a header if
// withHeader is set. It needs no model, and cannot test the frame's check. It
// returns ErrText as soon as the input proves to be anything else, or else the
// error of src.
func ReadEnd(src io.ByteReader, withHeader bool) error {
	s := &source{src: src}
	ch := receiver{RangeDecoder: coder.NewRangeDecoder(s)}
	if withHeader {
		_, ch.err = readHeader(s)
	}
	empty := ch.Yes(emptyChance, false)
	if empty {
		ch.number(MaxCheck, 0)
	}
	if failure, ok := errors.AsType[SourceError](ch.err); ok {
		return failure.Err
	}
	switch {
	case errors.Is(ch.err, io.EOF):
		return io.EOF
	case ch.err != nil || !empty:
		return ErrText
	}
	return nil
}

// Undecoded returns the bytes that a failed call has taken from the source, and
// that the next call would decode again.
func (r *Reader) Undecoded() []byte { return r.src.buf[r.src.committed-r.src.base:] }
