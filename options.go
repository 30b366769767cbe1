package occ

import (
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/ngram"
)

// The defaults are part of the format.
const (
	defaultBurst = 32
	defaultCheck = 8
	defaultStep  = 0.001
	maxBurst     = 1<<16 - 1
)

// An Option configures a constructor of this package. Both ends may be given
// the same options: a reader ignores those that only concern a writer, and the
// other way round.
type Option func(*config) error

type config struct {
	alpha float64
	burst int

	// For text: streams, connections and packets.
	model       predictor.Model
	modelFunc   func(Header) (predictor.Model, error)
	check       int
	pinned      byteClass
	keep        []*regexp.Regexp
	guessFunc   func(Span)
	placeholder *string
	maxOutput   int64 // negative if not given

	// For Encoder and Decoder.
	mode          Mode
	paper         bool
	step, decay   float64
	level         *float64
	pinnedSymbols []int

	// The name of an option given that suits only one of the two uses.
	textOption, symbolOption string
}

var defaultConfig = config{burst: defaultBurst, check: defaultCheck, pinned: defaultPinned, maxOutput: -1, step: defaultStep}

func newConfig(opts []Option) (*config, error) {
	c := new(defaultConfig)
	for _, opt := range opts {
		if opt == nil {
			return nil, errors.New("occ: an option is nil")
		}
		if err := opt(c); err != nil {
			return nil, err
		}
	}
	return c, nil
}

func newTextConfig(opts []Option) (*config, error) {
	c, err := newConfig(opts)
	if err == nil && c.symbolOption != "" {
		return nil, fmt.Errorf("occ: %s is only for NewEncoder and NewDecoder", c.symbolOption)
	}
	return c, err
}

// modelOrDefault builds the default model only when it is needed.
func (c *config) modelOrDefault() predictor.Model {
	if c.model == nil {
		return ngram.Default()
	}
	return c.model
}

// require returns an error made from the format unless ok is set.
func require(ok bool, format string, args ...any) error {
	if ok {
		return nil
	}
	return fmt.Errorf("occ: "+format, args...)
}

// WithAlpha allows a share alpha of the symbols, from 0 to 1, to be guesses.
// The default is 0: lossless. A stream rounds alpha down to a multiple of 2^-16.
func WithAlpha(alpha float64) Option {
	return func(c *config) error {
		c.alpha = alpha
		return require(alpha >= 0 && alpha <= 1, "alpha is %v, must be from 0 to 1", alpha)
	}
}

// WithBurst limits how many guesses may be saved up: any run of n symbols has
// at most α·n + burst. The default is 32. Packets have no use for it.
func WithBurst(burst int) Option {
	return func(c *config) error {
		c.burst = burst
		return require(burst >= 1 && burst <= maxBurst, "burst is %d, must be from 1 to %d", burst, maxBurst)
	}
}

// WithModel sets the model, which must be the same at both ends. The default
// is [ngram.Default].
func WithModel(m predictor.Model) Option {
	return func(c *config) error {
		c.model, c.textOption = m, "WithModel"
		return require(m != nil, "the model is nil")
	}
}

// WithModelFunc makes a Reader call choose for the model of each stream, once
// it has read the header. The header is the sender's word: choose decides what
// is worth opening for it. Its error ends the reading.
func WithModelFunc(choose func(Header) (predictor.Model, error)) Option {
	return func(c *config) error {
		c.modelFunc, c.textOption = choose, "WithModelFunc"
		return require(choose != nil, "the model function is nil")
	}
}

// WithCheck sets how many bits, from 0 to 32, guard each flushed frame and
// each packet. The default is 8. A stream ends with 32 bits in any case.
// Packets have no header, so both ends must be given the same number.
func WithCheck(bits int) Option {
	return func(c *config) error {
		c.check, c.textOption = bits, "WithCheck"
		return require(bits >= 0 && bits <= fullCheck, "the check has %d bits, must have from 0 to %d", bits, fullCheck)
	}
}

// WithPinned sets the bytes that are never lost and never invented: a symbol
// that holds one is always in the set. The default is [DefaultPinned]. A stream's
// header carries the class; for packets both ends must be given the same one.
func WithPinned(pinned func(b byte) bool) Option {
	return func(c *config) error {
		if pinned == nil {
			return errors.New("occ: the pinned function is nil")
		}
		c.pinned, c.textOption = newByteClass(pinned), "WithPinned"
		return nil
	}
}

// WithKeep sends every match of pattern without loss. It may be given more
// than once. Matches are looked for in each line, and do not reach across a
// Flush. In a line of over 64 kB, one of over 4 kB may be missed.
func WithKeep(pattern *regexp.Regexp) Option {
	return func(c *config) error {
		c.keep, c.textOption = append(c.keep, pattern), "WithKeep"
		return require(pattern != nil, "the pattern to keep is nil")
	}
}

// WithGuessFunc makes a Reader or Conn call report for each guess, in order,
// from within Read and before Read returns the guess. Nothing is stored.
func WithGuessFunc(report func(Span)) Option {
	return func(c *config) error {
		c.guessFunc, c.textOption = report, "WithGuessFunc"
		return require(report != nil, "the guess function is nil")
	}
}

// WithPlaceholder makes the reading end put text in place of each guess. A
// guess is nearly always wrong, and a mark such as "_" does not mislead.
func WithPlaceholder(text string) Option {
	return func(c *config) error {
		c.placeholder, c.textOption = &text, "WithPlaceholder"
		return nil
	}
}

// WithMaxOutput makes a Reader or Conn stop with [ErrTooLarge] after n bytes
// of text; by default there is no limit. For packets it is the size of the
// longest message, 65,536 bytes by default.
func WithMaxOutput(n int64) Option {
	return func(c *config) error {
		c.maxOutput, c.textOption = n, "WithMaxOutput"
		return require(n >= 0, "the output limit is %d, must not be negative", n)
	}
}

// WithMode sets the mode of an Encoder or Decoder. The default is [Async].
func WithMode(mode Mode) Option {
	return func(c *config) error {
		c.mode, c.symbolOption = mode, "WithMode"
		return require(mode >= Async && mode <= SyncOneToOne, "there is no mode %d", mode)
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
