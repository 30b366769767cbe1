package step

import (
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ/conformal"
	"github.com/occ/occ/tokenizer"
)

// fixed is a predictor whose weights never change.
type fixed struct {
	weights []uint32
	err     error
}

func (p fixed) Predict() ([]uint32, error) { return p.weights, p.err }
func (fixed) Observe(int, bool) error      { return nil }

// The fast passes of a Set must agree with its definition, symbol by symbol.
func TestSetAgreesWithItsDefinition(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		weights := make([]uint32, 1+rng.IntN(100))
		pinned, scale := make([]uint8, len(weights)), rng.IntN(32)
		for i := range weights {
			weights[i], pinned[i] = rng.Uint32()>>scale>>rng.IntN(16), Bit(rng.IntN(8) == 0)
		}
		threshold := rng.Float64() / float64(len(weights))
		var s Set
		s.form(weights, pinned, threshold)

		var start [2]uint64
		guess := -1
		for symbol := range weights {
			p := s.PartOf(symbol)
			require.Equal(t, pinned[symbol] == 1 || s.Probability(symbol) >= threshold, p == Inside)
			require.Equal(t, start[p], s.MassIn(p, 0, symbol))
			for _, point := range []uint64{start[p], start[p] + s.MassOf(symbol) - 1} {
				found, before := s.Seek(p, point, 0, 0)
				require.Equal(t, symbol, found)
				require.Equal(t, start[p], before)
			}
			start[p] += s.MassOf(symbol)
			if p == Outside && (guess < 0 || weights[symbol] > weights[guess]) {
				guess = symbol
			}
		}
		require.Equal(t, start, [2]uint64{s.Mass(Inside), s.Mass(Outside)})
		require.Equal(t, guess, s.Guess())
	}
}

func TestTheErrorBudgetHoldsForTextThatThePredictorGetsWrong(t *testing.T) {
	const alpha, symbols = 0.2, 3000
	rng, weights, pinned := rand.New(rand.NewPCG(3, 3)), make([]uint32, 30), make([]uint8, 30)
	for i := range weights {
		weights[i] = 1 << i
	}
	pinned[2] = 1
	s := New(fixed{weights: weights}, len(weights), pinned)
	require.NoError(t, errors.Join(s.Track(conformal.Config{Alpha: alpha, Level: alpha, Step: 0.001}), s.KeepBudget(4)))
	for range symbols {
		require.NoError(t, s.Form())
		require.Equal(t, Inside, s.Set.PartOf(2), "a pinned symbol left the set")
		if symbol := rng.IntN(len(weights)); s.Set.PartOf(symbol) == Inside {
			require.NoError(t, s.Observe(symbol, Hit))
		} else {
			require.NoError(t, s.Observe(s.Set.Guess(), Guessed))
		}
		require.LessOrEqual(t, float64(s.Counts.Guesses), alpha*float64(s.Counts.Symbols))
	}
	assert.Greater(t, s.Counts.Guesses, int64(alpha*symbols/2))
	assert.LessOrEqual(t, s.Counts.MaxExcess, 0.0)
}

func TestTheRestOfAWordIsLostWithItsFirstGuess(t *testing.T) {
	weights := slices.Repeat([]uint32{1}, 256)
	weights['e'] = 1 << 20
	digits := NewClass(func(b byte) bool { return b == '7' })
	s := New(fixed{weights: weights}, 256, digits.Symbols(tokenizer.Bytes{}))
	s.Threshold = 0.1
	s.LoseWholeWords()
	require.NoError(t, s.Form())
	assert.Equal(t, []Part{Inside, Inside, Outside}, []Part{s.Set.PartOf('e'), s.Set.PartOf('7'), s.Set.PartOf(' ')})
	require.NoError(t, errors.Join(s.Observe('x', Guessed), s.Form()))
	assert.Equal(t, []Part{Outside, Inside, Inside}, []Part{s.Set.PartOf('e'), s.Set.PartOf('7'), s.Set.PartOf(' ')})
}

func TestTheChanceOfAnOutageIsLearned(t *testing.T) {
	s := New(fixed{weights: []uint32{99, 1}}, 2, []uint8{0, 0})
	s.Threshold = 0.1
	require.NoError(t, s.Form())
	assert.InDelta(t, 0.01, float64(s.OutageChance())/Certain, 0.002, "it starts from the predictor's mass")
	for range 3000 {
		require.NoError(t, errors.Join(s.Observe(1, Rescued), s.Form()))
	}
	assert.Greater(t, s.OutageChance(), Chance(Certain*9/10))
}

func TestAFaultyPredictorIsAnError(t *testing.T) {
	s := New(fixed{err: io.EOF}, 2, nil)
	assert.EqualError(t, s.Form(), "occ: predictor: EOF")
	s = New(fixed{weights: []uint32{1}}, 2, nil)
	assert.ErrorContains(t, s.Form(), "1 weights for an alphabet of 2")
}

func TestAClassIsRebuiltFromItsEdges(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for density := range 20 {
		class := NewClass(func(byte) bool { return rng.IntN(19) < density })
		var rebuilt Class
		for _, edge := range class.Edges() {
			rebuilt.ToggleFrom(edge)
		}
		assert.Equal(t, class, rebuilt)
	}
}

func TestCountsOfSeveralTextsAddUp(t *testing.T) {
	a, b := Counts{10, 1, -0.5}, Counts{5, 0, -0.1}
	assert.Equal(t, Counts{15, 1, -0.1}, a.Plus(b))
	assert.Equal(t, a, Counts{}.Plus(a).Plus(Counts{}), "an empty text has no excess of 0")
}
