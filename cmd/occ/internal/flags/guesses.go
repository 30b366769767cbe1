package flags

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/terminal"
)

// Guess is the flags that say how a reader shows its guesses.
type Guess struct {
	Mark        bool
	placeholder *string // nil if not given, as it may be empty
}

// Register adds the flags to a command.
func (f *Guess) Register(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.Mark, "mark", f.Mark, "highlight the guesses, or put them in [brackets] where there is no colour")
	cmd.Flags().Func("placeholder", "write `TEXT` in place of each guess", func(text string) error {
		f.placeholder = &text
		return nil
	})
}

// Options returns those for a reader that marks no guesses.
func (f *Guess) Options() []occ.Option {
	if f.placeholder == nil {
		return nil
	}
	return []occ.Option{occ.WithPlaceholder(*f.placeholder)}
}

// Show returns the options for a reader, and where to copy its text for it to reach dst.
func (f *Guess) Show(dst io.Writer, s terminal.Style) (io.Writer, []occ.Option) {
	if !f.Mark {
		return dst, f.Options()
	}
	m := &terminal.Marker{Dst: dst, Style: s}
	return m, append(f.Options(), occ.WithGuessFunc(m.Add))
}
