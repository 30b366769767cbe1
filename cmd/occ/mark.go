package main

import (
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/occ/occ"
)

// guessFlags say how a reader shows its guesses.
type guessFlags struct {
	mark        bool
	placeholder *string // nil if not given, as it may be empty
}

func (f *guessFlags) register(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.mark, "mark", f.mark, "highlight the guesses, or put them in [brackets] where there is no colour")
	cmd.Flags().Func("placeholder", "write `TEXT` in place of each guess", func(text string) error {
		f.placeholder = &text
		return nil
	})
}

func (f *guessFlags) options() []occ.Option {
	if f.placeholder == nil {
		return nil
	}
	return []occ.Option{occ.WithPlaceholder(*f.placeholder)}
}

// show returns the options for a reader, and where to copy its text for it to reach dst.
func (f *guessFlags) show(dst io.Writer, s style) (io.Writer, []occ.Option) {
	if !f.mark {
		return dst, f.options()
	}
	m := &marker{dst: dst, style: s}
	return m, append(f.options(), occ.WithGuessFunc(m.add))
}

// A style is what stands before and after a guess.
type style struct{ before, after string }

var (
	brackets = style{"[", "]"}
	colour   = style{"\x1b[7;31m", "\x1b[0m"} // reversed, so that a guessed space shows
)

// styleFor follows the convention of no-color.org.
func styleFor(f *os.File) style {
	if isTerminal(f) && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb" {
		return colour
	}
	return brackets
}

// mark appends text to dst with its guesses marked. The text starts at offset,
// and the guesses are in order and may reach beyond it.
func (s style) mark(dst, text []byte, offset int64, guesses []occ.Span) []byte {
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

// A marker passes on a reader's text with the guesses marked.
type marker struct {
	dst   io.Writer
	style style

	guesses []occ.Span // those not yet written in full
	offset  int64      // of the next byte
}

func (m *marker) add(guess occ.Span) {
	m.guesses = append(m.guesses, guess)
}

func (m *marker) Write(text []byte) (int, error) {
	marked := m.style.mark(nil, text, m.offset, m.guesses)
	m.offset += int64(len(text))
	for len(m.guesses) > 0 && m.guesses[0].End <= m.offset {
		m.guesses = m.guesses[1:]
	}
	if _, err := m.dst.Write(marked); err != nil {
		return 0, err
	}
	return len(text), nil
}
