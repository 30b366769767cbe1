package wire

import (
	"bytes"
	"errors"
	"io"
	"time"
)

// When a stream is cut and another is appended, the decoder runs on into the new
// header, and the short check of a flushed frame passes one such frame in 256.
// So a Reader that recovers from damage looks for headers in all that it decodes.

const (
	// A frame may end with bytes that could start a header. The Reader then waits
	// up to lookaheadSteps times lookaheadStep for each further byte. A writer
	// sends its header in one piece, so silence means that these bytes are none.
	// The wait is made of steps so that a pause of the process cannot use it up.
	lookaheadStep  = 10 * time.Millisecond
	lookaheadSteps = 10
)

var errNextHeader = errors.New("the header of another stream follows")

// A headerWatch is the state of a source's search for headers.
type headerWatch struct {
	on bool
	// No header starts before scanned, except perhaps among the raw bytes.
	scanned int64
	// The raw bytes are those of the latest stored frame. They may hold a header
	// as text, as when an archive of occ files is compressed.
	rawStart, rawEnd int64
	// searchFrom is where the search for the next stream begins after damage.
	searchFrom int64
	// pending delivers the result of a read that outlasted the wait for it.
	pending chan readResult
}

type readResult struct {
	b   byte
	err error
}

// A verdict says whether a header starts at some position.
type verdict uint8

const (
	noHeader verdict = iota
	undecided
	soundHeader
)

// probe judges a position by the buffered bytes alone. It reads at most
// MaxHeaderSize of them, which keeps every search linear in the input.
func (s *source) probe(at int64) verdict {
	rest := s.buf[at-s.base:]
	if n := min(len(rest), len(magic)); string(rest[:n]) != magic[:n] {
		return noHeader
	}
	if len(rest) <= len(magic) {
		return undecided
	}
	switch _, err := readHeader(bytes.NewReader(rest)); {
	case err == nil:
		return soundHeader
	case errors.Is(err, io.EOF):
		return undecided
	}
	return noHeader
}

// scan looks for a header that starts among the bytes decoded so far.
func (s *source) scan() verdict {
	for w := &s.watch; w.scanned < s.pos; w.scanned++ {
		if w.rawStart <= w.scanned && w.scanned < w.rawEnd {
			w.scanned = min(w.rawEnd, s.pos) - 1
		} else if v := s.probe(w.scanned); v != noHeader {
			return v
		}
	}
	return noHeader
}

// tookHeader reports whether the decoder has taken any byte of a sound header.
// It reads ahead if that is still open.
func (s *source) tookHeader() bool {
	for s.watch.on {
		if v := s.scan(); v != undecided || !s.lookAhead() {
			return v == soundHeader
		}
	}
	return false
}

// lookAhead buffers one more byte if it arrives soon. A read that fails or
// takes longer is left pending for the next fetch.
func (s *source) lookAhead() bool {
	w := &s.watch
	if w.pending == nil {
		src, result := s.src, make(chan readResult, 1)
		w.pending = result
		go func() {
			b, err := src.ReadByte()
			result <- readResult{b, err}
		}()
	}
	for range lookaheadSteps {
		select {
		case got := <-w.pending:
			w.pending <- got
			return got.err == nil && s.fetch() == nil
		case <-time.After(lookaheadStep):
		}
	}
	return false
}

// firstHeader returns the position of the first sound header that starts among
// the decoded bytes that are still buffered, raw ones included.
func (s *source) firstHeader() (at int64, found bool) {
	for at = s.watch.searchFrom; at < s.pos; at++ {
		v := s.probe(at)
		for v == undecided && s.lookAhead() {
			v = s.probe(at)
		}
		if v == soundHeader {
			return at, true
		}
	}
	return 0, false
}

// seekHeader moves to the next sound header, or fails with io.EOF if there is
// none. After a SourceError it may be called again.
func (s *source) seekHeader() error {
	w := &s.watch
	for ended := false; ; w.searchFrom++ {
		s.pos = w.searchFrom
		s.commit()
		v := s.probe(s.pos)
		for v == undecided && !ended {
			err := s.fetch()
			if ended = errors.Is(err, io.EOF); err != nil && !ended {
				return err
			}
			v = s.probe(s.pos)
		}
		switch {
		case v == soundHeader:
			w.searchFrom++
			return nil
		case s.pos == s.end():
			return io.EOF
		}
	}
}
