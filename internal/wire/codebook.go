package wire

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/occ/occ/coder"
	"github.com/occ/occ/conformal"
	"github.com/occ/occ/internal/step"
	"github.com/occ/occ/predictor"
)

// CodebookSettings are what the two ends of a [Codebook] must agree on.
type CodebookSettings struct {
	conformal.Config
	Burst    int
	Pinned   []int
	Silent   bool // an outage is silence, and has no codeword
	OneToOne bool // the code is one-to-one, and not Huffman's
	Paper    bool // there is no budget, and an outage has the probability α
}

// A Codebook gives each symbol a codeword of its own, as the paper does. Each
// step has a new code, over the symbols of the set and then the outage.
type Codebook struct {
	stepper  step.Stepper
	settings CodebookSettings
	size     int
	members  []int
	masses   []uint64
	huffman  coder.Huffman
	code     interface {
		Build(weights []uint64)
		Encode(symbol int) coder.Codeword
		Decode(coder.Codeword) (int, error)
	}
	err error
}

// Init prepares a zero Codebook for the alphabet that p predicts.
func (b *Codebook) Init(p predictor.Predictor, s CodebookSettings) error {
	weights, err := p.Predict()
	if err != nil {
		return step.PredictorError(err)
	}
	b.size, b.settings, b.code = len(weights), s, &b.huffman
	if s.OneToOne {
		b.code = new(coder.OneToOne)
	}
	if err := step.CheckAlphabet(b.size); err != nil {
		return err
	}
	pinned := make([]uint8, b.size)
	for _, symbol := range s.Pinned {
		if err := b.checkSymbol(symbol); err != nil {
			return err
		}
		pinned[symbol] = 1
	}
	b.stepper = step.New(p, b.size, pinned)
	if err := b.stepper.Track(s.Config); err != nil || s.Paper {
		return err
	}
	return b.stepper.KeepBudget(s.Burst)
}

// Counts returns the figures so far.
func (b *Codebook) Counts() step.Counts { return b.stepper.Counts }

// Encode returns the codeword of the next symbol.
func (b *Codebook) Encode(symbol int) (coder.Codeword, error) {
	if err := b.build(); err != nil {
		return coder.Codeword{}, err
	}
	if err := b.checkSymbol(symbol); err != nil {
		return coder.Codeword{}, err
	}
	index, found := slices.BinarySearch(b.members, symbol)
	if !found {
		index = len(b.members)
	}
	var word coder.Codeword
	if found || !b.settings.Silent {
		word = b.code.Encode(index)
	}
	if _, _, err := b.settle(index); err != nil {
		return coder.Codeword{}, err
	}
	return word, nil
}

// Decode returns the symbol of the next codeword, and whether it is a guess.
func (b *Codebook) Decode(word coder.Codeword) (symbol int, guessed bool, err error) {
	if err := b.build(); err != nil {
		return 0, false, err
	}
	if word.Len == 0 && b.settings.Silent {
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

// DecodeFrom is Decode for joined codewords. Only io.EOF before the first bit
// of a codeword leaves the Codebook usable.
func (b *Codebook) DecodeFrom(src coder.BitReader) (symbol int, guessed bool, err error) {
	if b.settings.Silent {
		return 0, false, errors.New("occ: DecodeFrom needs the mode Async")
	}
	if err := b.build(); err != nil {
		return 0, false, err
	}
	index, err := b.huffman.Read(src)
	switch {
	case err == io.EOF: //nolint:errorlint // only io.EOF itself is an end
		return 0, false, io.EOF
	case err != nil:
		return b.fail(err)
	}
	return b.settle(index)
}

func (b *Codebook) checkSymbol(symbol int) error {
	if symbol < 0 || symbol >= b.size {
		return fmt.Errorf("occ: symbol %d is outside the alphabet of %d symbols", symbol, b.size)
	}
	return nil
}

// build forms the next set and its code, and returns the sticky error.
func (b *Codebook) build() error {
	if b.code == nil {
		return errors.New("occ: there is no predictor: use NewEncoder or NewDecoder")
	}
	if b.err == nil {
		b.err = b.stepper.Form()
	}
	if b.err != nil {
		return b.err
	}
	set, s := &b.stepper.Set, &b.settings
	b.members, b.masses = b.members[:0], b.masses[:0]
	for symbol := range b.size {
		if set.PartOf(symbol) == step.Inside {
			b.members, b.masses = append(b.members, symbol), append(b.masses, set.MassOf(symbol))
		}
	}
	// The paper keeps a codeword for the outage even when none can happen.
	if !s.Silent && (!set.IsWhole() || s.Paper && s.Alpha > 0) {
		p := float64(float64(b.stepper.OutageChance()) / step.Certain)
		if s.Paper {
			p = min(s.Alpha, 1-1.0/step.Certain)
		}
		b.masses = append(b.masses, uint64(min(float64(set.Mass(step.Inside))*p/(1-p), 1<<62)))
	}
	if len(b.masses) > 0 {
		b.code.Build(b.masses)
	}
	return nil
}

// settle ends the step with the member of the set at index. An index past the last member is an outage.
func (b *Codebook) settle(index int) (symbol int, guessed bool, err error) {
	o := step.Hit
	switch {
	case index < len(b.members):
		symbol = b.members[index]
	case b.stepper.Set.IsWhole():
		return b.fail(coder.ErrInvalid)
	default:
		symbol, o = b.stepper.Set.Guess(), step.Guessed
	}
	if err := b.stepper.Observe(symbol, o); err != nil {
		return b.fail(err)
	}
	return symbol, o == step.Guessed, nil
}

func (b *Codebook) fail(err error) (int, bool, error) {
	if errors.Is(err, coder.ErrInvalid) {
		err = fmt.Errorf("%w: no such codeword for symbol number %d", ErrDamaged, b.Counts().Symbols+1)
	}
	b.err = err
	return 0, false, err
}
