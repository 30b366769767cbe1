package occ

import (
	"errors"
	"regexp"
	"slices"

	"github.com/occ/occ/internal/step"
	"github.com/occ/occ/internal/wire"
)

// WithAlpha allows a share alpha of the symbols, from 0 to 1, to be guesses.
// The default is 0: none. A Writer, a PacketCodec, an Encoder and a Decoder
// heed it. A Writer rounds it down to a multiple of 2^-16.
func WithAlpha(alpha float64) Option {
	return func(c *config) error {
		c.Alpha = alpha
		return require(alpha >= 0 && alpha <= 1, "alpha is %v, must be from 0 to 1", alpha)
	}
}

// WithBurst limits how many guesses a Writer, an Encoder or a Decoder may save
// up: any run of n symbols has at most α·n + burst. The default is 32.
// A PacketCodec ignores it, since α bounds the guesses in each packet as a whole.
func WithBurst(burst int) Option {
	return func(c *config) error {
		c.Burst = burst
		return require(burst >= 1 && burst <= wire.MaxBurst, "burst is %d, must be from 1 to %d", burst, wire.MaxBurst)
	}
}

// DefaultPinned reports whether b is a digit, a control byte (line breaks and
// tabs among them) or not ASCII. With these pinned, numbers, lines and valid
// UTF-8 survive any α, and text in other scripts than Latin loses only its
// spaces and punctuation.
func DefaultPinned(b byte) bool {
	return b < ' ' || b > '~' || '0' <= b && b <= '9'
}

// WithPinned sets the bytes that are never lost and never guessed: a symbol
// that holds one is always in the set. The default is [DefaultPinned]. A Writer
// puts the class in its header; both ends of a PacketCodec need the same one.
func WithPinned(pinned func(b byte) bool) Option {
	return func(c *config) error {
		if pinned == nil {
			return errors.New("occ: the pinned function is nil")
		}
		c.Pinned, c.textOption = step.NewClass(pinned), "WithPinned"
		return nil
	}
}

// WithKeep makes a Writer or a PacketCodec send every match of pattern without
// loss. It may be given more than once. Matches are looked for in each line. A line
// that cannot be seen whole, because a Flush cuts it or it is over 64 kB, is all exact.
func WithKeep(pattern *regexp.Regexp) Option {
	return func(c *config) error {
		c.Keep, c.textOption = append(c.Keep, pattern), "WithKeep"
		return require(pattern != nil, "the pattern to keep is nil")
	}
}

// WithGuessFunc makes a Reader call report for each guess, in order, from
// within Read and before Read returns the guess. Nothing is stored. To tell a
// listener's connections apart, use [Conn.SetGuessFunc]. A PacketCodec ignores
// the option, since Unpack returns the guesses.
func WithGuessFunc(report func(Span)) Option {
	return func(c *config) error {
		c.guessFunc, c.textOption = report, "WithGuessFunc"
		return require(report != nil, "the guess function is nil")
	}
}

// WithPlaceholder makes a Reader or a PacketCodec put text in place of each
// guess. A guess is nearly always wrong, and a mark such as "_" does not mislead.
func WithPlaceholder(text string) Option {
	return func(c *config) error {
		c.placeholder, c.textOption = &text, "WithPlaceholder"
		return nil
	}
}

// WithPaperRules makes an Encoder or Decoder follow arXiv 2503.08340: there is
// no budget, nothing is pinned, and an outage has the probability α. Only the
// paper's weaker bound then holds: see Tracker in package conformal.
func WithPaperRules() Option {
	return func(c *config) error {
		c.paper, c.symbolOption = true, "WithPaperRules"
		return nil
	}
}

// WithStep sets the step η₁·t^−β by which an Encoder or Decoder moves the
// level γ. The defaults are 0.001 and 0. With eta 0 the level stays fixed.
func WithStep(eta, beta float64) Option {
	return func(c *config) error {
		c.step, c.decay, c.symbolOption = eta, beta, "WithStep"
		return require(eta >= 0 && eta <= 1 && beta >= 0 && beta < 1,
			"the step is %v·t^-%v: eta must be from 0 to 1, and beta from 0 to below 1", eta, beta)
	}
}

// WithLevel sets the first level γ₁ of an Encoder or Decoder. The default is α.
func WithLevel(gamma float64) Option {
	return func(c *config) error {
		c.level, c.symbolOption = &gamma, "WithLevel"
		return require(gamma >= 0 && gamma <= 1, "the level is %v, must be from 0 to 1", gamma)
	}
}

// WithPinnedSymbols names the symbols that an Encoder never loses and a
// Decoder never guesses. By default there are none.
func WithPinnedSymbols(symbols ...int) Option {
	symbols = slices.Clone(symbols)
	return func(c *config) error {
		c.pinnedSymbols, c.symbolOption = symbols, "WithPinnedSymbols"
		return nil
	}
}

// replaceGuesses returns text with the placeholder, if there is one, for each
// guess, and moves the spans to match.
func (c *config) replaceGuesses(text []byte, guesses []wire.Span) []byte {
	if c.placeholder == nil || len(guesses) == 0 {
		return text
	}
	out := make([]byte, 0, len(text))
	var from int64
	for i, g := range guesses {
		out = append(append(out, text[from:g.Start]...), *c.placeholder...)
		from, guesses[i] = g.End, wire.Span{Start: int64(len(out) - len(*c.placeholder)), End: int64(len(out))}
	}
	return append(out, text[from:]...)
}
