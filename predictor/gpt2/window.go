package gpt2

import (
	"slices"
	"time"

	"github.com/occ/occ/predictor/gpt2/internal/engine"
)

// A window is a cache and the tokens that it holds.
type window struct {
	cache  engine.Cache
	tokens []int32
}

func (w *window) truncate(n int) {
	w.cache.Truncate(n)
	w.tokens = w.tokens[:n]
}

func (w *window) clone() window { return window{w.cache.Clone(), slices.Clone(w.tokens)} }

// carried returns the first position of a full window that the next one takes
// over. With the symbol that did not fit, that makes half a window after the start token.
func (s *stream) carried() int { return s.model.config.Window - s.model.config.Window/2 + 1 }

// restart moves on to the next window. The old one's memory serves for the one after.
func (s *stream) restart() {
	s.text = append(s.text[:1], s.text[s.carried():]...)
	s.window, s.next = s.next, s.window
	s.next.truncate(0)
	s.first, s.logits = 0, s.logits[:0]
}

// The native engine takes rows of the next window along with each step, almost
// for free. On ONNX Runtime they need runs of their own, so only a live stream
// has a head start there: a file gains nothing by it, and may end first.
const (
	runtimeGrain = 32                    // the least number of rows that are worth a run
	liveGap      = 50 * time.Millisecond // a stream that has waited this long is live
)

// headStart adds to the next window the tokens that are due, and returns them.
// Running half a window at the restart would stall a live link, so that work is
// spread over the last quarter of the window before. It changes no bit.
func (s *stream) headStart() []int32 {
	size, from := s.model.config.Window, len(s.next.tokens)
	due := size/2 - 2*(size-len(s.text))
	if due <= from || s.model.kind != Native && (!s.live || due < from+runtimeGrain) {
		return nil
	}
	if from == 0 {
		s.next.tokens = append(s.next.tokens, s.text[0])
	}
	rest := s.text[s.carried()-1:] // has the next window's tokens at their positions, but for the first
	s.next.tokens = append(s.next.tokens, rest[len(s.next.tokens):due]...)
	return s.next.tokens[from:]
}
