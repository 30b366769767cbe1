package ngram

import (
	"fmt"

	"github.com/occ/occ/predictor"
	"github.com/occ/occ/tokenizer"
)

// A base is another model's predictor, adapted to one stream. Each symbol's weight
// is multiplied by the ratio of how often it has occurred to how often the model
// expected it. A lineModel also corrects the weight of a line break.
type base struct {
	predictor.Predictor
	tokenizer tokenizer.Tokenizer
	newline   int
	tallies   []tally
	line      lineModel

	// The other model's weights for the next symbol, and their sum with 1 added to each.
	weights []uint32
	sum     int64
}

// A tally holds a symbol's occurrences, and the sum of the probabilities that it was given.
type tally struct{ came, expected float32 }

const (
	firstTally = 4   // both parts start here, so that a few occurrences move the ratio only a little
	maxTally   = 256 // both are halved when the occurrences pass this, so that old evidence fades
)

func newBase(p predictor.Predictor, t tokenizer.Tokenizer, newline int) *base {
	b := &base{Predictor: p, tokenizer: t, newline: newline, tallies: make([]tally, t.Size())}
	for i := range b.tallies {
		b.tallies[i] = tally{firstTally, firstTally}
	}
	return b
}

// fill sets the mass of each symbol, which is never 0, and returns their sum.
func (b *base) fill(mass []float64) (total float64, err error) {
	b.weights, err = b.Predict()
	if err != nil {
		return 0, err
	}
	if len(b.weights) != len(mass) {
		return 0, fmt.Errorf("ngram: the base model gave %d weights for %d symbols", len(b.weights), len(mass))
	}
	sum, tallies := int64(len(mass)), b.tallies[:len(mass)]
	for i, w := range b.weights {
		mass[i] = scaled(w, tallies[i])
		total += mass[i]
		sum += int64(w)
	}
	b.sum = sum
	return total, nil
}

func scaled(weight uint32, t tally) float64 {
	return float64(float64(int64(weight)+1) * float64(t.came/t.expected))
}

// massOf returns the mass that fill gave a symbol.
func (b *base) massOf(symbol uint32) float64 { return scaled(b.weights[symbol], b.tallies[symbol]) }

// learn updates the tallies with the symbol that came. It must follow fill.
func (b *base) learn(symbol uint32) {
	share, tallies := float32(1/float64(b.sum)), b.tallies[:len(b.weights)]
	for i, w := range b.weights { // half of a weight fits in an int32, which converts faster
		tallies[i].expected += float32(float32(int32(w>>1)) * (2 * share))
	}
	t := &b.tallies[symbol]
	t.came++
	if t.came > maxTally {
		*t = tally{t.came / 2, max(t.expected/2, firstTally)}
	}
}
