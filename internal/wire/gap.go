package wire

import (
	"errors"
	"io"
	"slices"
)

// Watch makes the Reader look out for the header of another stream, so that it
// never hands out text decoded from one, and so that Abandon and Seek can be
// used. It must be called between streams.
func (r *Reader) Watch(on bool) {
	if w := &r.src.watch; w.on != on {
		w.on, w.searchFrom = on, r.src.pos
	}
}

// IsGap reports whether err means that the input is cut or damaged, so that a
// later stream may still be sound. An unknown version counts, since a header's
// check cannot be tested without knowing its version.
func IsGap(err error) bool {
	return errors.Is(err, ErrFormat) || errors.Is(err, ErrVersion) || errors.Is(err, ErrDamaged) || errors.Is(err, io.ErrUnexpectedEOF)
}

// Watching reports what Watch has set.
func (r *Reader) Watching() bool { return r.src.watch.on }

// Abandon gives up the current stream after ReadHeader or ReadFrame has failed
// with an error for which IsGap is true. It returns the cause, which is
// io.ErrUnexpectedEOF if the decoder had run into another header. For a cut it
// also returns the unchecked text that was decoded from the bytes before it.
func (r *Reader) Abandon(err error) (unchecked Frame, cause error) {
	s, f := &r.src, &r.frames
	cut, found := s.firstHeader()
	size := r.trusted
	switch {
	case found:
	case errors.Is(err, io.ErrUnexpectedEOF):
		cut, size = s.end(), len(f.text)
	default:
		return Frame{}, err
	}
	switch w := &s.watch; {
	case !r.inStream || cut < r.frameStart:
	case w.rawStart > r.frameStart:
		unchecked.Text = s.buf[w.rawStart-s.base:][:max(min(cut, w.rawEnd)-w.rawStart, 0)]
	default:
		unchecked.Text = f.text[:size]
		unchecked.Guesses = slices.DeleteFunc(f.guesses, func(g Span) bool { return g.End > int64(size) })
	}
	return unchecked, io.ErrUnexpectedEOF
}

// Seek skips to the next sound header after Abandon and Close. It returns
// io.EOF if there is none.
func (r *Reader) Seek() error { return r.src.seekHeader() }
