package step

import "github.com/occ/occ/internal/portable"

// An outageModel learns the chance of an outage by online logistic regression.
// It starts from the predictor's mass outside the set. That alone is a poor
// estimate, since the predictor never sees the lost symbols, and guesses spoil its context.
type outageModel struct {
	weights, inputs [4]float32
	afterGuess      bool
	recent          float32 // an exponentially decaying count of guesses
	chance          Chance

	// Outages tend to recur in the same context, so each context has a bias.
	// Packets are too short to learn biases, and have none.
	biases   *[1 << biasBits]float32
	contexts [6]uint32 // hashes of the last 1 to 6 symbols
}

const (
	weightRate = 0.002
	biasRate   = 0.2
	biasBits   = 15
	maxLogOdds = 12
)

func newOutageModel() outageModel {
	return outageModel{weights: [4]float32{1}}
}

func clampLogOdds(x float32) float32 { return min(max(x, -maxLogOdds), maxLogOdds) }

// predict computes the chance of an outage from a set that is not the whole alphabet.
func (m *outageModel) predict(s *Set) {
	odds := float32(float64(s.mass[Outside]) / float64(s.mass[Inside]+1))
	m.inputs = [4]float32{clampLogOdds(portable.QuickLog2(odds)), 2, float32(2 * Bit(m.afterGuess)), m.recent}
	var score float32
	for i, x := range m.inputs {
		score += float32(m.weights[i] * x)
	}
	if m.biases != nil {
		for _, h := range m.contexts {
			score += m.biases[h>>(32-biasBits)]
		}
	}
	m.chance = Chance(Certain / (1 + portable.QuickExp2(-clampLogOdds(score))))
}

// learn updates the model with the outcome of the step that predict was called for.
func (m *outageModel) learn(o Outcome) {
	miss := float32(Bit(o != Hit)) - float32(float32(m.chance)/Certain)
	for i, x := range m.inputs {
		m.weights[i] += float32(float32(weightRate*miss) * x)
	}
	if m.biases != nil {
		for _, h := range m.contexts {
			m.biases[h>>(32-biasBits)] += float32(biasRate * miss)
		}
	}
}

// advance adds a symbol to the contexts. It is called for every symbol, whether
// or not that could have been an outage.
func (m *outageModel) advance(symbol int, isGuess bool) {
	value := uint32(symbol) + 2
	if isGuess {
		value = 1 // all guesses are alike
	}
	var shorter uint32
	for i, h := range m.contexts {
		m.contexts[i], shorter = (shorter^shorter>>15+value)*0x9e3779b1, h
	}
	m.afterGuess = isGuess
	// The small constant keeps the sum clear of denormal numbers, which are slow.
	m.recent = float32(0.7*m.recent) + float32(Bit(isGuess)) + 1e-6
}
