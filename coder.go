package occ

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/occ/occ/coder"
	"github.com/occ/occ/conformal"
	"github.com/occ/occ/internal/wire"
	"github.com/occ/occ/predictor"
)

// A Mode says what the two ends of an [Encoder] and a [Decoder] know of time.
type Mode int

const (
	// Async needs no common clock. Its Huffman codewords are prefix-free, so
	// they may be joined, and an outage has a codeword of its own.
	Async Mode = iota
	// Sync gives each symbol a slot of time. An outage is silence, and a symbol
	// in the set gets a Huffman codeword.
	Sync
	// SyncOneToOne is Sync with a one-to-one code, which is shorter because the
	// slot shows where a codeword ends.
	SyncOneToOne
)

// WithMode sets the mode of an Encoder or Decoder. The default is [Async].
func WithMode(mode Mode) Option {
	return func(c *config) error {
		c.mode, c.symbolOption = mode, "WithMode"
		return require(mode >= Async && mode <= SyncOneToOne, "there is no mode %d", mode)
	}
}

func initCodebook(b *wire.Codebook, p predictor.Predictor, opts []Option) error {
	c, err := newConfig(opts)
	switch {
	case err != nil:
		return err
	case p == nil:
		return errors.New("occ: the predictor is nil")
	case c.textOption != "":
		return fmt.Errorf("occ: %s is not for NewEncoder and NewDecoder", c.textOption)
	case c.paper && len(c.pinnedSymbols) > 0:
		return errors.New("occ: the paper's rules pin no symbols")
	}
	return b.Init(p, wire.CodebookSettings{
		Config:   conformal.Config{Alpha: c.Alpha, Level: *cmp.Or(c.level, &c.Alpha), Step: c.step, Decay: c.decay},
		Burst:    c.Burst,
		Pinned:   c.pinnedSymbols,
		Silent:   c.mode != Async,
		OneToOne: c.mode == SyncOneToOne,
		Paper:    c.paper,
	})
}

// An Encoder gives one codeword for each symbol of any finite alphabet, at
// once. There is no header and no check: both ends need the same predictor and
// options, and a link that loses nothing.
type Encoder struct{ book wire.Codebook }

// NewEncoder returns an encoder for the alphabet that p predicts. It takes
// [WithAlpha], [WithBurst], [WithMode], [WithPaperRules], [WithStep],
// [WithLevel] and [WithPinnedSymbols]. Closing p is left to the caller.
func NewEncoder(p predictor.Predictor, opts ...Option) (*Encoder, error) {
	e := new(Encoder)
	if err := initCodebook(&e.book, p, opts); err != nil {
		return nil, err
	}
	return e, nil
}

// Encode returns the codeword of the next symbol. In the synchronous modes
// that of an outage is empty. A symbol outside the alphabet is refused and
// changes nothing; any other error sticks.
func (e *Encoder) Encode(symbol int) (coder.Codeword, error) {
	return e.book.Encode(symbol)
}

// Stats returns the counts of symbols and guesses.
func (e *Encoder) Stats() Stats { return newStats(0, 0, e.book.Counts()) }

// A Decoder turns the codewords of an [Encoder] back into symbols.
type Decoder struct{ book wire.Codebook }

// NewDecoder returns a decoder. It needs a predictor in the same state as the
// encoder's was, and the same options.
func NewDecoder(p predictor.Predictor, opts ...Option) (*Decoder, error) {
	d := new(Decoder)
	if err := initCodebook(&d.book, p, opts); err != nil {
		return nil, err
	}
	return d, nil
}

// Decode returns the symbol of the next codeword, and whether it is a guess.
// A word that the encoder cannot have sent gives [ErrDamaged]. Errors stick.
func (d *Decoder) Decode(word coder.Codeword) (symbol int, guessed bool, err error) {
	return d.book.Decode(word)
}

// DecodeFrom is Decode for joined codewords, which only the mode [Async] can
// part. It reads no bit beyond the codeword. If src ends before a codeword it
// returns io.EOF, and may be called again when there are more bits. Any other
// error sticks: a time-out of src, or its end inside a codeword, among them.
func (d *Decoder) DecodeFrom(src coder.BitReader) (symbol int, guessed bool, err error) {
	return d.book.DecodeFrom(src)
}

// Stats returns the counts of symbols and guesses.
func (d *Decoder) Stats() Stats { return newStats(0, 0, d.book.Counts()) }
