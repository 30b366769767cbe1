package terminal

import (
	"io"
	"os"

	"github.com/occ/occ"
)

// A Style is what stands before and after a guess.
type Style struct{ before, after string }

var (
	// Brackets is the style where there is no colour.
	Brackets = Style{"[", "]"}
	colour   = Style{"\x1b[7;31m", "\x1b[0m"} // reversed, so that a guessed space shows
)

// StyleFor follows the convention of no-color.org.
func StyleFor(f *os.File) Style {
	if IsTerminal(f) && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb" && showsColour(f) {
		return colour
	}
	return Brackets
}

// Mark appends text to dst with its guesses marked. The text starts at offset,
// and the guesses are in order and may reach beyond it.
func (s Style) Mark(dst, text []byte, offset int64, guesses []occ.Span) []byte {
	size, done := int64(len(text)), int64(0)
	for i, g := range guesses {
		start, end := max(g.Start-offset, 0), min(g.End-offset, size)
		if start >= size {
			break
		}
		dst = append(dst, text[done:start]...)
		// Neighbouring guesses share one mark.
		if g.Start >= offset && (i == 0 || guesses[i-1].End != g.Start) {
			dst = append(dst, s.before...)
		}
		dst = append(dst, text[start:end]...)
		if g.End-offset <= size && (end == size || i+1 == len(guesses) || guesses[i+1].Start != g.End) {
			dst = append(dst, s.after...)
		}
		done = end
	}
	return append(dst, text[done:]...)
}

// A Marker passes on a reader's text with the guesses marked.
type Marker struct {
	Dst   io.Writer
	Style Style

	guesses []occ.Span // those not yet written in full
	offset  int64      // of the next byte
}

// Add notes a guess in the text that is still to be written.
func (m *Marker) Add(guess occ.Span) {
	m.guesses = append(m.guesses, guess)
}

func (m *Marker) Write(text []byte) (int, error) {
	marked := m.Style.Mark(nil, text, m.offset, m.guesses)
	m.offset += int64(len(text))
	for len(m.guesses) > 0 && m.guesses[0].End <= m.offset {
		m.guesses = m.guesses[1:]
	}
	if _, err := m.Dst.Write(marked); err != nil {
		return 0, err
	}
	return len(text), nil
}
