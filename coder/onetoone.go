package coder

import "math/bits"

// OneToOne gives the heaviest symbols the shortest strings of bits: 0, 1, 00,
// 01 and so on. It is shorter than any prefix-free code, but the receiver must
// know where each codeword ends. The zero value is ready for Build.
type OneToOne struct {
	ranking ranking
	weights []uint64
}

// Build makes the code for the weights, which must not change while it is in use.
func (c *OneToOne) Build(weights []uint64) { c.weights = weights }

// Encode returns the codeword of a symbol.
func (c *OneToOne) Encode(symbol int) Codeword {
	// The codeword is the rank plus 2, in binary, without its leading 1.
	number, own := uint64(2), c.weights[symbol]
	for i, w := range c.weights {
		if w > own || w == own && i < symbol {
			number++
		}
	}
	n := bits.Len64(number) - 1
	return Codeword{Bits: number - 1<<n, Len: n}
}

// Decode returns the symbol whose codeword is w, or [ErrInvalid].
func (c *OneToOne) Decode(w Codeword) (int, error) {
	if w.Len < 1 || w.Len > 32 || w.Bits>>w.Len != 0 {
		return 0, ErrInvalid
	}
	rank := 1<<w.Len + w.Bits - 2
	if rank >= uint64(len(c.weights)) {
		return 0, ErrInvalid
	}
	return int(c.ranking.sort(c.weights)[len(c.weights)-1-int(rank)]), nil
}
