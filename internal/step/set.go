package step

import (
	"math"
	"math/bits"
)

// maxAlphabet keeps the sum of the masses within what the range coder takes.
const maxAlphabet = 1 << 23

// A Part is the symbols in the set, or those outside it.
type Part uint8

// The two parts of an alphabet.
const (
	Inside Part = iota
	Outside
)

// A Set splits one prediction into the symbols that are sent exactly and the
// rest. It works in passes over the weights, with no sort and no copy.
//
// A symbol's mass is weight<<shift + 1: the 1 lets a symbol of weight zero be
// coded, and the shift scales small weights up so that the 1 does not distort them.
type Set struct {
	weights []uint32
	pinned  []uint8 // 1 for a pinned symbol; needed only if a threshold is given
	shift   uint
	cut     uint64    // the least weight of an unpinned symbol in the set
	mass    [2]uint64 // of each part
}

// form makes the set of the pinned symbols and those whose probability is at
// least threshold.
func (s *Set) form(weights []uint32, pinned []uint8, threshold float64) {
	sum := sumWeights(weights)
	s.weights, s.pinned, s.shift, s.cut = weights, pinned, uint(max(0, 32-bits.Len64(sum))), 0
	total := sum<<s.shift + uint64(len(weights))
	s.mass = [2]uint64{Inside: total}
	least := math.Ceil((float64(threshold*float64(total)) - 1) / float64(uint64(1)<<s.shift))
	if least <= 0 {
		return
	}
	s.cut = uint64(min(least, 1<<32))
	var tail, count uint64
	pinned, cut := pinned[:len(weights)], s.cut
	for i, w := range weights {
		out := isBelow(w, pinned[i], cut)
		tail += uint64(w) & -out
		count += out
	}
	s.mass[Outside] = tail<<s.shift + count
	s.mass[Inside] -= s.mass[Outside]
}

// isBelow returns 1 for a symbol outside the set, else 0. Pinning raises
// the weight above any cut. The function has no branch, since the CPU could not
// predict one.
func isBelow(weight uint32, pinned uint8, cut uint64) uint64 {
	return (uint64(pinned)<<32 + uint64(weight) - cut) >> 63
}

func sumWeights(weights []uint32) uint64 {
	var even, odd uint64
	for ; len(weights) >= 8; weights = weights[8:] {
		even += uint64(weights[0]) + uint64(weights[2]) + uint64(weights[4]) + uint64(weights[6])
		odd += uint64(weights[1]) + uint64(weights[3]) + uint64(weights[5]) + uint64(weights[7])
	}
	for _, w := range weights {
		even += uint64(w)
	}
	return even + odd
}

// IsWhole reports whether every symbol is in the set.
func (s *Set) IsWhole() bool { return s.mass[Outside] == 0 }

// PartOf returns the part that holds a symbol.
func (s *Set) PartOf(symbol int) Part {
	if s.IsWhole() {
		return Inside
	}
	return Part(isBelow(s.weights[symbol], s.pinned[symbol], s.cut))
}

// MassOf returns the mass of a symbol, which is never 0.
func (s *Set) MassOf(symbol int) uint64 { return uint64(s.weights[symbol])<<s.shift + 1 }

// Mass returns the mass of a part.
func (s *Set) Mass(p Part) uint64 { return s.mass[p] }

// Probability returns a symbol's share of the mass of both parts.
func (s *Set) Probability(symbol int) float64 {
	return float64(s.MassOf(symbol)) / float64(s.mass[Inside]+s.mass[Outside])
}

// MassIn returns the mass of the symbols from first up to end that are in p.
func (s *Set) MassIn(p Part, first, end int) uint64 {
	weights := s.weights[first:end]
	if s.IsWhole() {
		return sumWeights(weights)<<s.shift + uint64(len(weights))
	}
	var sum, count uint64
	pinned, cut, flip := s.pinned[first:end], s.cut, uint64(1-p)
	for i, w := range weights {
		in := isBelow(w, pinned[i], cut) ^ flip
		sum += uint64(w) & -in
		count += in
	}
	return sum<<s.shift + count
}

// Seek returns the symbol of p whose mass covers point, and the mass of p
// before it. The search begins at symbol, before which p has the mass start.
func (s *Set) Seek(p Part, point uint64, symbol int, start uint64) (int, uint64) {
	const stride = 32
	for ; symbol+stride < len(s.weights); symbol += stride {
		next := start + s.MassIn(p, symbol, symbol+stride)
		if next > point {
			break
		}
		start = next
	}
	for ; ; symbol++ {
		if s.PartOf(symbol) == p {
			next := start + s.MassOf(symbol)
			if next > point {
				return symbol, start
			}
			start = next
		}
	}
}

// Guess returns the likeliest symbol outside the set, the lowest among equals.
func (s *Set) Guess() int {
	best, least := -1, uint64(0)
	for i, w := range s.weights {
		if uint64(w) >= least && s.PartOf(i) == Outside {
			best, least = i, uint64(w)+1
		}
	}
	return best
}
