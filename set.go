package occ

import (
	"math"
	"math/bits"
)

// maxAlphabet keeps the sum of the masses within what the range coder takes.
const maxAlphabet = 1 << 23

// A part is the symbols in the set, or those outside it.
type part uint8

const (
	inside part = iota
	outside
)

// A set splits one prediction into the symbols that are sent exactly and the
// rest. It works in passes over the weights, with no sort and no copy.
//
// A symbol's mass is weight<<shift + 1: the shift makes small weights large,
// so that the 1, which lets a zero weight code, does not distort them.
//
// Its busiest loops are marked go:norace, as they only read one stream's weights
// and would make users' tests time out under the race detector.
type set struct {
	weights []uint32
	pinned  []uint8 // 1 for a pinned symbol; needed only if a threshold is given
	shift   uint
	cut     uint64    // the least key in the set
	mass    [2]uint64 // of each part
}

// form makes the set of the pinned symbols and those whose probability is at
// least threshold.
func (s *set) form(weights []uint32, pinned []uint8, threshold float64) {
	sum := sumWeights(weights)
	s.weights, s.pinned, s.shift, s.cut = weights, pinned, uint(max(0, 32-bits.Len64(sum))), 0
	total := sum<<s.shift + uint64(len(weights))
	s.mass = [2]uint64{inside: total}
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
	s.mass[outside] = tail<<s.shift + count
	s.mass[inside] -= s.mass[outside]
}

// isBelow returns 1 for a symbol outside the set, else 0. Its key is its
// weight, raised above any cut if it is pinned. It does not branch, since the
// CPU could not predict it.
func isBelow(weight uint32, pinned uint8, cut uint64) uint64 {
	return (uint64(pinned)<<32 + uint64(weight) - cut) >> 63
}

//go:norace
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

// isWhole reports whether every symbol is in the set.
func (s *set) isWhole() bool { return s.mass[outside] == 0 }

func (s *set) partOf(symbol int) part {
	if s.isWhole() {
		return inside
	}
	return part(isBelow(s.weights[symbol], s.pinned[symbol], s.cut))
}

func (s *set) massOf(symbol int) uint64 { return uint64(s.weights[symbol])<<s.shift + 1 }

func (s *set) probability(symbol int) float64 {
	return float64(s.massOf(symbol)) / float64(s.mass[inside]+s.mass[outside])
}

// massIn returns the mass of the symbols from first up to end that are in p.
func (s *set) massIn(p part, first, end int) uint64 {
	weights := s.weights[first:end]
	if s.isWhole() {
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

// seek returns the symbol of p whose mass covers point, and the mass of p
// before it. It goes on from a symbol whose start is known.
//
//go:norace
func (s *set) seek(p part, point uint64, symbol int, start uint64) (int, uint64) {
	const stride = 32
	for ; symbol+stride < len(s.weights); symbol += stride {
		next := start + s.massIn(p, symbol, symbol+stride)
		if next > point {
			break
		}
		start = next
	}
	for ; ; symbol++ {
		if s.partOf(symbol) == p {
			next := start + s.massOf(symbol)
			if next > point {
				return symbol, start
			}
			start = next
		}
	}
}

// guess returns the likeliest symbol outside the set, the lowest among equals.
func (s *set) guess() int {
	best, least := -1, uint64(0)
	for i, w := range s.weights {
		if uint64(w) >= least && s.partOf(i) == outside {
			best, least = i, uint64(w)+1
		}
	}
	return best
}
