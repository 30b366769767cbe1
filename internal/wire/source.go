package wire

import (
	"bufio"
	"io"
)

// A SourceError is a failure of a Reader's source. Only io.EOF itself is the
// end of the input: an error that wraps it is a SourceError too.
type SourceError struct{ Err error }

func (e SourceError) Error() string { return e.Err.Error() }

// A source is a Reader's input. It buffers the bytes read since the last
// commit, so that a symbol whose read timed out can be decoded again.
// All its positions are offsets in the input.
type source struct {
	src       io.ByteReader
	buf       []byte
	base      int64 // of buf[0]
	pos       int64 // of the next byte to decode
	committed int64

	watch headerWatch
}

func newSource(src io.Reader) source {
	if bytewise, ok := src.(io.ByteReader); ok {
		return source{src: bytewise}
	}
	return source{src: bufio.NewReader(src)}
}

// end returns the position after the last buffered byte.
func (s *source) end() int64 { return s.base + int64(len(s.buf)) }

// ReadByte fails with io.EOF, errNextHeader or a SourceError.
func (s *source) ReadByte() (byte, error) {
	if s.watch.on && s.scan() == soundHeader {
		return 0, errNextHeader
	}
	if s.pos == s.end() {
		if err := s.fetch(); err != nil {
			return 0, err
		}
	}
	s.pos++
	return s.buf[s.pos-1-s.base], nil
}

// fetch appends one byte of the input to the buffer.
func (s *source) fetch() error {
	var got readResult
	if s.watch.pending != nil {
		got, s.watch.pending = <-s.watch.pending, nil
	} else {
		got.b, got.err = s.src.ReadByte()
	}
	switch {
	case got.err == io.EOF: //nolint:errorlint // only io.EOF itself is an end
		return io.EOF
	case got.err != nil:
		return SourceError{got.err}
	}
	s.buf = append(s.buf, got.b)
	return nil
}

// commit accepts the bytes read so far, and drops those that no search can need.
func (s *source) commit() {
	s.committed = s.pos
	keep := s.pos
	if s.watch.on {
		keep = min(keep, s.watch.searchFrom)
	}
	if keep == s.end() {
		s.buf = s.buf[:0]
	} else {
		s.buf = s.buf[keep-s.base:]
	}
	s.base = keep
}

// rewind goes back to the last commit.
func (s *source) rewind() { s.pos = s.committed }
