package occ

import "github.com/occ/occ/internal/portable"

// An outageModel learns the chance of an outage by online logistic regression.
// The predictor's own mass outside the set is only its start: guesses spoil
// the predictor's context, and it is then too sure of itself.
type outageModel struct {
	weights, inputs [4]float32
	last, recent    float32 // whether the last symbol was a guess, and a fading sum of that
	chance          chance
}

const outageRate = 0.004

func newOutageModel() outageModel {
	return outageModel{weights: [4]float32{1}}
}

// predict sets the chance for a set that is not the whole alphabet.
func (m *outageModel) predict(s *set) {
	// The masses are exact in float64, or rounded alike everywhere.
	odds := portable.QuickLog2(float32(float64(s.mass[outside]) / float64(s.mass[inside]+1)))
	m.inputs = [4]float32{min(max(odds, -12), 12), 2, float32(2 * m.last), m.recent}
	var score float32
	for i, x := range m.inputs {
		score += float32(m.weights[i] * x)
	}
	against := portable.QuickExp2(-min(max(score, -12), 12))
	m.chance = chance(certain / (1 + against))
}

// learn takes the outcome of a symbol; predicted says whether predict ran for it.
func (m *outageModel) learn(predicted bool, o outcome) {
	if predicted {
		miss := -float32(float32(m.chance) / certain)
		if o != hit {
			miss++
		}
		for i, x := range m.inputs {
			m.weights[i] += float32(float32(outageRate*miss) * x)
		}
	}
	m.last = 0
	if o == guessed {
		m.last = 1
	}
	// The small constant keeps the sum clear of denormal numbers, which are slow.
	m.recent = float32(0.7*m.recent) + m.last + 1e-6
}
