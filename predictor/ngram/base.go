package ngram

import (
	"fmt"

	"github.com/occ/occ/predictor"
	"github.com/occ/occ/tokenizer"
)

// A base is another model's predictor, adapted to one stream: each symbol's
// weight is scaled by how often it has come against how often it was expected,
// and that of a line break by the length of the line.
type base struct {
	predictor.Predictor
	tokenizer tokenizer.Tokenizer
	newline   int
	tallies   []tally
	line      lineModel

	// Of the next symbol.
	weights []uint32
	sum     int64
}

type tally struct{ came, expected float32 }

const (
	firstTally = 4   // how much evidence it takes to move a weight
	maxTally   = 256 // both are halved here, so that old evidence fades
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
	if b.weights, err = b.Predict(); err != nil {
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

// massOf returns what fill gave a symbol.
func (b *base) massOf(symbol uint32) float64 { return scaled(b.weights[symbol], b.tallies[symbol]) }

// learn takes the symbol that came after fill.
func (b *base) learn(symbol uint32) {
	share, tallies := float32(1/float64(b.sum)), b.tallies[:len(b.weights)]
	for i, w := range b.weights {
		tallies[i].expected += float32(float32(int32(w>>1)) * (2 * share))
	}
	t := &b.tallies[symbol]
	if t.came++; t.came > maxTally {
		*t = tally{t.came / 2, max(t.expected/2, firstTally)}
	}
}
