package occ

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/occ/occ/coder"
	"github.com/occ/occ/conformal"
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

// A codebook is the code of one step: over the symbols of the set and, last of
// them in the asynchronous mode, the outage.
type codebook struct {
	stepper
	mode    Mode
	paper   bool
	members []int
	masses  []uint64
	huffman coder.Huffman
	code    interface {
		Build(weights []uint64)
		Encode(symbol int) coder.Codeword
		Decode(coder.Codeword) (int, error)
	}
	err error
}

func (b *codebook) init(p predictor.Predictor, opts []Option) error {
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
	weights, err := p.Predict()
	if err != nil {
		return predictorError(err)
	}
	if err := checkAlphabet(len(weights)); err != nil {
		return err
	}
	pinned := make([]uint8, len(weights))
	b.stepper = newStepper(p, len(weights), pinned)
	for _, symbol := range c.pinnedSymbols {
		if err := b.checkSymbol(symbol); err != nil {
			return err
		}
		pinned[symbol] = 1
	}

	b.mode, b.paper, b.code = c.mode, c.paper, &b.huffman
	if c.mode == SyncOneToOne {
		b.code = new(coder.OneToOne)
	}
	if c.level == nil {
		c.level = &c.alpha
	}
	if err := b.track(conformal.Config{Alpha: c.alpha, Level: *c.level, Step: c.step, Decay: c.decay}); err != nil || c.paper {
		return err
	}
	return b.limit(c.burst)
}

func (b *codebook) checkSymbol(symbol int) error {
	return require(symbol >= 0 && symbol < b.size, "symbol %d is outside the alphabet of %d symbols", symbol, b.size)
}

// build forms the next set and its code, and returns the sticky error.
func (b *codebook) build() error {
	if b.err == nil {
		b.err = b.form()
	}
	if b.err != nil {
		return b.err
	}
	b.members, b.masses = b.members[:0], b.masses[:0]
	for symbol := range b.size {
		if b.set.partOf(symbol) == inside {
			b.members, b.masses = append(b.members, symbol), append(b.masses, b.set.massOf(symbol))
		}
	}
	// The paper keeps a codeword for the outage even when none can happen.
	if b.mode == Async && (!b.set.isWhole() || b.paper && b.alpha > 0) {
		p := float64(float64(b.outages.chance) / certain)
		if b.paper {
			p = min(b.alpha, 1-1.0/certain)
		}
		b.masses = append(b.masses, uint64(min(float64(b.set.mass[inside])*p/(1-p), 1<<62)))
	}
	if len(b.masses) > 0 {
		b.code.Build(b.masses)
	}
	return nil
}

// settle ends the step with a member of the set or, past the last, an outage.
func (b *codebook) settle(index int) (symbol int, isGuess bool, err error) {
	o := hit
	switch {
	case index < len(b.members):
		symbol = b.members[index]
	case b.set.isWhole():
		return b.fail(coder.ErrInvalid)
	default:
		symbol, o = b.set.guess(), guessed
	}
	if err := b.observe(symbol, o); err != nil {
		return b.fail(err)
	}
	return symbol, o == guessed, nil
}

func (b *codebook) fail(err error) (int, bool, error) {
	if errors.Is(err, coder.ErrInvalid) {
		err = fmt.Errorf("%w: no such codeword for symbol number %d", ErrDamaged, b.stats.Symbols+1)
	}
	b.err = err
	return 0, false, err
}

// An Encoder gives one codeword for each symbol of any finite alphabet, at
// once. There is no header and no check: both ends need the same predictor and
// options, and a link that loses nothing.
type Encoder struct{ book codebook }

// NewEncoder returns an encoder for the alphabet that p predicts. It takes
// [WithAlpha], [WithBurst], [WithMode], [WithPaperRules], [WithStep],
// [WithLevel] and [WithPinnedSymbols]. Closing p is left to the caller.
func NewEncoder(p predictor.Predictor, opts ...Option) (*Encoder, error) {
	e := new(Encoder)
	if err := e.book.init(p, opts); err != nil {
		return nil, err
	}
	return e, nil
}

// Encode returns the codeword of the next symbol. In the synchronous modes
// that of an outage is empty. A symbol outside the alphabet is refused and
// changes nothing; any other error sticks.
func (e *Encoder) Encode(symbol int) (coder.Codeword, error) {
	b := &e.book
	if err := b.checkSymbol(symbol); err != nil {
		return coder.Codeword{}, err
	}
	if err := b.build(); err != nil {
		return coder.Codeword{}, err
	}
	index, found := slices.BinarySearch(b.members, symbol)
	if !found {
		index = len(b.members)
	}
	var word coder.Codeword
	if found || b.mode == Async {
		word = b.code.Encode(index)
	}
	if _, _, err := b.settle(index); err != nil {
		return coder.Codeword{}, err
	}
	return word, nil
}

// Stats returns the counts of symbols and guesses.
func (e *Encoder) Stats() Stats { return e.book.stats }

// A Decoder turns the codewords of an [Encoder] back into symbols.
type Decoder struct{ book codebook }

// NewDecoder returns a decoder. It needs a predictor in the same state as the
// encoder's was, and the same options.
func NewDecoder(p predictor.Predictor, opts ...Option) (*Decoder, error) {
	d := new(Decoder)
	if err := d.book.init(p, opts); err != nil {
		return nil, err
	}
	return d, nil
}

// Decode returns the symbol of the next codeword, and whether it is a guess.
// A word that the encoder cannot have sent gives [ErrDamaged]. Errors stick.
func (d *Decoder) Decode(word coder.Codeword) (symbol int, guessed bool, err error) {
	b := &d.book
	if err := b.build(); err != nil {
		return 0, false, err
	}
	if word.Len == 0 && b.mode != Async {
		return b.settle(len(b.members))
	}
	if len(b.masses) == 0 {
		return b.fail(coder.ErrInvalid)
	}
	index, err := b.code.Decode(word)
	if err != nil {
		return b.fail(err)
	}
	return b.settle(index)
}

// DecodeFrom is Decode for joined codewords, which only the mode [Async] can
// part. It reads no bit beyond the codeword. If src ends before a codeword it
// returns io.EOF, and may be called again when there are more bits.
func (d *Decoder) DecodeFrom(src coder.BitReader) (symbol int, guessed bool, err error) {
	b := &d.book
	if b.mode != Async {
		return 0, false, errors.New("occ: DecodeFrom needs the mode Async")
	}
	if err := b.build(); err != nil {
		return 0, false, err
	}
	index, err := b.huffman.Read(src)
	switch {
	case errors.Is(err, io.EOF):
		return 0, false, io.EOF
	case err != nil:
		return b.fail(err)
	}
	return b.settle(index)
}

// Stats returns the counts of symbols and guesses.
func (d *Decoder) Stats() Stats { return d.book.stats }
