// Package conformal sizes prediction sets online, so that a share α of the
// symbols falls outside them whatever the symbols and the predictor are.
//
// A [Tracker] steers the share towards α in the long run. A [Budget] holds it
// at or below α after every symbol. Both give the same results on every platform.
package conformal

import (
	"fmt"
	"math"

	"github.com/occ/occ/internal/portable"
)

// Config holds the constants of the update γ ← γ − η₁·t^−β·(miss − α).
type Config struct {
	Alpha float64 // α, the target share of misses, from 0 to 1
	Level float64 // γ₁, from 0 to 1
	Step  float64 // η₁, from 0 to 1; with 0 the level stays fixed
	Decay float64 // β, from 0 to below 1
}

// A Tracker follows the γ-quantile of the probabilities that past symbols
// had, and moves γ after each hit or miss. For any sequence, the misses among
// the first t symbols differ from α·t by at most t^β·(1+η₁)/η₁.
type Tracker struct {
	config  Config
	level   float64
	history histogram
}

// NewTracker returns a tracker with no history.
func NewTracker(c Config) (*Tracker, error) {
	if !isShare(c.Alpha) || !isShare(c.Level) || !isShare(c.Step) || !isShare(c.Decay) || c.Decay == 1 {
		return nil, fmt.Errorf("conformal: %+v: each value must be from 0 to 1, and Decay below 1", c)
	}
	return &Tracker{config: c, level: c.Level}, nil
}

func isShare(x float64) bool { return x >= 0 && x <= 1 }

// Threshold returns the least probability that puts a symbol in the set:
// 0 if the set holds every symbol, and +Inf if it holds none.
func (t *Tracker) Threshold() float64 {
	switch {
	case t.level >= 1:
		return math.Inf(1)
	case t.level <= 0:
		return 0
	}
	return t.history.quantile(t.level)
}

// Hit records a symbol that was in the set and had the given probability.
func (t *Tracker) Hit(probability float64) {
	t.history.add(probability)
	t.level += float64(t.step() * t.config.Alpha)
}

// Miss records a symbol that was outside the set. It scores 0, because the
// receiver does not learn its probability.
func (t *Tracker) Miss() {
	t.history.add(0)
	t.level -= float64(t.step() * (1 - t.config.Alpha))
}

func (t *Tracker) step() float64 {
	if t.config.Decay == 0 {
		return t.config.Step
	}
	return t.config.Step * portable.Exp2(float64(-t.config.Decay*portable.Log2(float64(t.history.total))))
}
