package occ

import (
	"fmt"
	"math"

	"github.com/occ/occ/conformal"
	"github.com/occ/occ/predictor"
)

// An outcome is what became of one symbol.
type outcome uint8

const (
	hit     outcome = iota // in the set, and sent
	guessed                // an outage: the reader has the guess
	rescued                // an outage, but sent all the same because it must be exact
)

// A stepper takes the step that both ends share: predict, form the set, and
// learn from what the reader then has. It sees nothing that only the sender
// knows, which is what keeps the two ends in step.
type stepper struct {
	predictor predictor.Predictor
	size      int // of the alphabet
	alpha     float64
	tracker   *conformal.Tracker // nil if the threshold is fixed
	budget    *conformal.Budget  // nil if there is none
	threshold float64
	pinned    []uint8 // 1 for each pinned symbol; nil if nothing can be lost
	wordEnds  []uint8 // if not nil, the set that follows a guess
	set       set
	formed    bool // the set is that of the next symbol
	outages   outageModel
	stats     Stats
}

// newStepper returns a lossless stepper. If it is given pinned symbols, track
// or a threshold can make it lossy.
func newStepper(p predictor.Predictor, size int, pinned []uint8) stepper {
	return stepper{predictor: p, size: size, pinned: pinned, outages: newOutageModel()}
}

func checkAlphabet(size int) error {
	return require(size >= 1 && size <= maxAlphabet, "the alphabet has %d symbols, must have from 1 to %d", size, maxAlphabet)
}

// track lets online conformal prediction choose the threshold.
func (s *stepper) track(c conformal.Config) (err error) {
	s.alpha, s.outages.biases = c.Alpha, new([1 << biasBits]float32)
	s.tracker, err = conformal.NewTracker(c)
	return err
}

// limit adds the budget to track.
func (s *stepper) limit(burst int) (err error) {
	s.budget, err = conformal.NewBudget(s.alpha, burst)
	return err
}

// form makes the set of the next symbol, unless that is done.
func (s *stepper) form() error {
	if s.formed {
		return nil
	}
	weights, err := s.predictor.Predict()
	if err != nil {
		return predictorError(err)
	}
	if len(weights) != s.size {
		return fmt.Errorf("occ: the predictor gave %d weights for an alphabet of %d symbols", len(weights), s.size)
	}
	switch {
	case s.budget != nil && !s.budget.Allows():
		s.set.form(weights, nil, 0)
	case s.wordEnds != nil && s.outages.afterGuess:
		s.set.form(weights, s.wordEnds, math.Inf(1))
	case s.tracker != nil:
		s.set.form(weights, s.pinned, s.tracker.Threshold())
	default:
		s.set.form(weights, s.pinned, s.threshold)
	}
	if !s.set.isWhole() {
		s.outages.predict(&s.set)
	}
	s.formed = true
	return nil
}

// observe ends the step with the symbol that the reader now has.
func (s *stepper) observe(symbol int, o outcome) error {
	if !s.set.isWhole() {
		s.outages.learn(o)
	}
	if s.pinned != nil {
		s.outages.advance(symbol, o == guessed)
	}
	switch {
	case !s.steers(symbol):
	case o == hit:
		s.tracker.Hit(s.set.probability(symbol))
	default:
		s.tracker.Miss()
	}
	if s.budget != nil {
		s.budget.Count(o == guessed)
	}
	s.stats.count(o == guessed, s.alpha)
	s.formed = false
	return predictorError(s.predictor.Observe(symbol, o == guessed))
}

// steers reports whether a symbol should move the level. One that could not
// have been an outage would only wind it up, ready for a flood of guesses.
func (s *stepper) steers(symbol int) bool {
	if s.budget == nil {
		return s.tracker != nil
	}
	return s.budget.Allows() && (s.pinned[symbol] == 0 || !s.budget.Full())
}

// close releases the predictor. It may be called again.
func (s *stepper) close() error {
	p := s.predictor
	s.predictor, s.set.weights = nil, nil
	return predictorError(predictor.Close(p))
}

// predictorError marks an error as the predictor's. A bare io.EOF from a
// predictor would otherwise pass for the end of the text.
func predictorError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("occ: predictor: %w", err)
}
