// Package step does what both ends do for each symbol: predict it, form the set
// of symbols that are sent exactly, and learn from the symbol that the reader
// gets. It sees nothing that only the sender knows, so the two ends stay in step.
//
// This package is part of the format, so a change here can break stored streams.
package step

import (
	"fmt"
	"math"

	"github.com/occ/occ/conformal"
	"github.com/occ/occ/predictor"
)

// An Outcome says how one symbol was sent. A symbol outside the set is an outage.
type Outcome uint8

// The outcomes.
const (
	Hit     Outcome = iota // in the set, and sent
	Guessed                // an outage: the reader has the guess
	Rescued                // an outage, but sent all the same because it must be exact
)

// A Chance is the probability of a yes, above 0 and below [Certain].
type Chance = uint32

// Certain is the probability 1 as a [Chance].
const Certain = 1 << 16

// Bit returns 1 for true and 0 for false.
func Bit(b bool) uint8 {
	if b {
		return 1
	}
	return 0
}

// A Stepper holds the state of one text. For each symbol, call Form and then Observe.
type Stepper struct {
	Predictor predictor.Predictor
	Set       Set // of the next symbol, after Form
	Counts    Counts
	// Threshold is the least probability in the set, unless Track was called.
	Threshold float64

	size     int // of the alphabet
	alpha    float64
	tracker  *conformal.Tracker // nil if the threshold is fixed
	budget   *conformal.Budget  // nil if there is none
	pinned   []uint8            // 1 for each pinned symbol; nil if nothing can be lost
	wordEnds []uint8            // if not nil, the set that follows a guess
	formed   bool
	outages  outageModel
}

// New returns a lossless stepper. If pinned is not nil, a Threshold or a call
// of Track can make it lossy.
func New(p predictor.Predictor, size int, pinned []uint8) Stepper {
	return Stepper{Predictor: p, size: size, pinned: pinned, outages: newOutageModel()}
}

// CheckAlphabet returns an error unless an alphabet of that size can be coded.
func CheckAlphabet(size int) error {
	if size < 1 || size > maxAlphabet {
		return fmt.Errorf("occ: the alphabet has %d symbols, must have from 1 to %d", size, maxAlphabet)
	}
	return nil
}

// Track lets online conformal prediction choose the threshold, as in the paper.
func (s *Stepper) Track(c conformal.Config) (err error) {
	s.alpha, s.outages.biases = c.Alpha, new([1 << biasBits]float32)
	s.tracker, err = conformal.NewTracker(c)
	return err
}

// KeepBudget enforces the error budget: the set is the whole alphabet whenever
// one more guess would exceed the share α that Track was given.
func (s *Stepper) KeepBudget(burst int) (err error) {
	s.budget, err = conformal.NewBudget(s.alpha, burst)
	return err
}

// LoseWholeWords makes the rest of a word be guessed once one of its letters is.
// The symbols must be bytes.
func (s *Stepper) LoseWholeWords() { s.wordEnds = wordEnds(s.pinned) }

// Form makes the set of the next symbol, unless it has already been made.
func (s *Stepper) Form() error {
	if s.formed {
		return nil
	}
	weights, err := s.Predictor.Predict()
	if err != nil {
		return PredictorError(err)
	}
	if len(weights) != s.size {
		return fmt.Errorf("occ: the predictor gave %d weights for an alphabet of %d symbols", len(weights), s.size)
	}
	switch {
	case s.budget != nil && !s.budget.Allows():
		s.Set.form(weights, nil, 0)
	case s.wordEnds != nil && s.outages.afterGuess:
		s.Set.form(weights, s.wordEnds, math.Inf(1))
	case s.tracker != nil:
		s.Set.form(weights, s.pinned, s.tracker.Threshold())
	default:
		s.Set.form(weights, s.pinned, s.Threshold)
	}
	if !s.Set.IsWhole() {
		s.outages.predict(&s.Set)
	}
	s.formed = true
	return nil
}

// OutageChance returns the chance that the next symbol is outside a set that
// is not whole.
func (s *Stepper) OutageChance() Chance { return s.outages.chance }

// ObserveDirect ends a step that had no set, since the predictor coded the symbol itself.
func (s *Stepper) ObserveDirect(symbol int) error {
	s.Counts.Symbols++
	s.formed = false
	return PredictorError(s.Predictor.Observe(symbol, false))
}

// Observe ends the step with the symbol that the reader now has.
func (s *Stepper) Observe(symbol int, o Outcome) error {
	if !s.Set.IsWhole() {
		s.outages.learn(o)
	}
	if s.pinned != nil {
		s.outages.advance(symbol, o == Guessed)
	}
	switch {
	case !s.movesLevel(symbol):
	case o == Hit:
		s.tracker.Hit(s.Set.Probability(symbol))
	default:
		s.tracker.Miss()
	}
	if s.budget != nil {
		s.budget.Count(o == Guessed)
	}
	s.Counts.count(o == Guessed, s.alpha)
	s.formed = false
	return PredictorError(s.Predictor.Observe(symbol, o == Guessed))
}

// movesLevel reports whether the tracker learns from a symbol. It must not learn
// from symbols that could not have been outages: they would raise its level
// without bound, and cause a flood of guesses afterwards.
func (s *Stepper) movesLevel(symbol int) bool {
	if s.budget == nil {
		return s.tracker != nil
	}
	return s.budget.Allows() && (s.pinned[symbol] == 0 || !s.budget.Full())
}

// PredictorError marks an error as the predictor's. A bare io.EOF from a
// predictor would otherwise pass for the end of the text.
func PredictorError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("occ: predictor: %w", err)
}
