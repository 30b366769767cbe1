package eval

import (
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/occ/occ/coder"
	"github.com/occ/occ/predictor"
)

// A scale turns the weights of one prediction into masses above zero. It does so
// as occ.Encoder does, so that no scheme gains from how it treats rare symbols.
type scale struct {
	shift int
	total float64
}

func scaleOf(weights []uint32) scale {
	var sum uint64
	for _, w := range weights {
		sum += uint64(w)
	}
	shift := max(0, 32-bits.Len64(sum))
	return scale{shift, float64(sum<<shift + uint64(len(weights)))}
}

func (s scale) mass(weight uint32) uint64 { return uint64(weight)<<s.shift + 1 }

func (s scale) probability(weight uint32) float64 { return float64(s.mass(weight)) / s.total }

// A thresholdEncoder is the paper's encoder with a set that needs no history:
// the symbols whose probability is at least a fixed threshold.
type thresholdEncoder struct {
	source           predictor.Predictor
	threshold, alpha float64
	async            bool

	members []int
	masses  []uint64
	huffman coder.Huffman
}

// build makes the code of the set and, last, of the outage if that has a
// codeword. It returns the guess, or -1 if the set holds every symbol.
func (e *thresholdEncoder) build() (guess int, err error) {
	weights, err := e.source.Predict()
	if err != nil {
		return 0, err
	}
	s := scaleOf(weights)
	least := e.threshold * s.total
	var inside uint64
	e.members, e.masses, guess = e.members[:0], e.masses[:0], -1
	for symbol, w := range weights {
		if mass := s.mass(w); float64(mass) >= least {
			e.members, e.masses, inside = append(e.members, symbol), append(e.masses, mass), inside+mass
		} else if guess < 0 || w > weights[guess] {
			guess = symbol
		}
	}
	if e.async {
		e.masses = append(e.masses, uint64(float64(inside)*e.alpha/max(1-e.alpha, 1.0/(1<<16))))
	}
	if len(e.masses) > 0 {
		e.huffman.Build(e.masses)
	}
	return guess, nil
}

func (e *thresholdEncoder) Encode(symbol int) (word coder.Codeword, err error) {
	guess, err := e.build()
	if err != nil {
		return word, err
	}
	index, hit := slices.BinarySearch(e.members, symbol)
	if !hit {
		index, symbol = len(e.members), guess
	}
	if hit || e.async {
		word = e.huffman.Encode(index)
	}
	return word, e.source.Observe(symbol, !hit)
}

// dropouts draws which of n symbols are dropped. With one seed, those of a
// lower alpha are among those of a higher one.
func dropouts(seed [2]uint64, alpha float64, n int) []bool {
	random := rand.New(rand.NewPCG(seed[0], seed[1]))
	drops := make([]bool, n)
	for i := range drops {
		drops[i] = random.Float64() < alpha
	}
	return drops
}

// A dropoutEncoder is Dropout-LLMZip, and LLMZip if nothing is dropped: a
// Huffman code over the whole alphabet, and silence for a dropout.
type dropoutEncoder struct {
	source predictor.Predictor
	coming []int
	drops  []bool // for each of coming

	hinted  bool
	masses  []uint64
	huffman coder.Huffman
}

func (e *dropoutEncoder) Encode(symbol int) (word coder.Codeword, err error) {
	// The text is certain up to the next dropout, so none of this hint is wasted.
	if !e.hinted {
		certain := e.coming
		if next := slices.Index(e.drops, true); next >= 0 {
			certain = certain[:next+1]
		}
		predictor.Expect(e.source, certain)
	}
	dropped := e.drops[0]
	e.coming, e.drops, e.hinted = e.coming[1:], e.drops[1:], !dropped

	weights, err := e.source.Predict()
	if err != nil {
		return word, err
	}
	if dropped {
		guess := slices.Index(weights, slices.Max(weights))
		predictor.Expect(e.source, nil) // or the guess would count against the hints
		return word, e.source.Observe(guess, true)
	}
	s := scaleOf(weights)
	e.masses = e.masses[:0]
	for _, w := range weights {
		e.masses = append(e.masses, s.mass(w))
	}
	e.huffman.Build(e.masses)
	return e.huffman.Encode(symbol), e.source.Observe(symbol, false)
}
