package llm

import (
	"slices"
	"time"

	"github.com/occ/occ/predictor/llm/internal/engine"
	"github.com/occ/occ/predictor/llm/internal/queue"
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

// restart moves on to the next window.
func (s *stream) restart() {
	s.text = append(s.text[:1], s.text[s.carried():]...)
	s.window, s.next = s.next, s.window
	s.next.truncate(0)
	s.dropLogits()
}

const (
	// In company, a stream adds this many rows to every so many steps, so that
	// they share one reading of their cache.
	companyGrain = queue.StepRows - 1
	// Alone on an engine with no spare row, the rows need runs of their own, of at least this size.
	// Only a live stream has those: a file gains nothing by them, and may end first.
	loneGrain = 32
	liveGap   = 50 * time.Millisecond // a stream that has waited this long is live
)

// due returns the number of tokens that the next window should hold by now.
// Each is due as soon as it is known, which spreads the work most thinly.
func (s *stream) due() int {
	size, held := s.model.config.Window, len(s.next.tokens)
	left := size - len(s.text)
	known, late := size/2-left, size/2-2*left
	switch {
	case !s.hint.spent():
		// A sender has no time to spare, and its text may end within this window.
		return s.inGrains(late)
	case s.member.InCompany():
		// Streams that began together take turns.
		if (len(s.text)+s.turn)%companyGrain != 0 {
			return held
		}
		if due := min(known, held+companyGrain); due+companyGrain >= late {
			return due
		}
		return late
	case s.model.pace.SpareRow:
		return max(late, min(known, held+2))
	}
	return s.inGrains(late)
}

// inGrains returns due, or 0 if its rows are not worth a run of their own yet.
func (s *stream) inGrains(due int) int {
	if !s.model.pace.SpareRow && (!s.live && !s.member.InCompany() || due < len(s.next.tokens)+loneGrain) {
		return 0
	}
	return due
}

// headStart adds to the next window the tokens that are due, and returns them.
// Running half a window at the restart would stall a live link, so that work is
// spread over the second half of the window before. It changes no bit.
func (s *stream) headStart() []int32 {
	from, due := len(s.next.tokens), s.due()
	if due <= from {
		return nil
	}
	if from == 0 {
		s.next.tokens = append(s.next.tokens, s.text[0])
	}
	rest := s.text[s.carried()-1:] // has the next window's tokens at their positions, but for the first
	s.next.tokens = append(s.next.tokens, rest[len(s.next.tokens):due]...)
	return s.next.tokens[from:]
}
