package coder

import (
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// leastCost is Huffman's algorithm at its plainest.
func leastCost(weights []uint64) (cost uint64) {
	for w := slices.Clone(weights); len(w) > 1; w = w[1:] {
		slices.Sort(w)
		w[1] += w[0]
		cost += w[1]
	}
	return cost
}

func TestHuffmanIsOptimalAndPrefixFree(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	var h Huffman
	for range 300 {
		weights := make([]uint64, 2+rng.IntN(80))
		for i := range weights {
			weights[i] = 1 + rng.Uint64N(1<<rng.IntN(33))
		}
		h.Build(weights)
		var joined BitBuffer
		var cost uint64
		for symbol, w := range weights {
			word := h.Encode(symbol)
			cost += w * uint64(word.Len)
			joined.Append(word)
			if got, err := h.Decode(word); got != symbol || err != nil {
				t.Fatalf("%v decodes to %d, %v; want %d", word, got, err, symbol)
			}
			if _, err := h.Decode(Codeword{word.Bits << 1, word.Len + 1}); !errors.Is(err, ErrInvalid) {
				t.Fatalf("%v with a further bit: %v", word, err)
			}
		}
		if want := leastCost(weights); cost != want {
			t.Fatalf("the code costs %d, the best %d", cost, want)
		}
		src := NewBitBuffer(joined.Bytes())
		for symbol := range weights {
			if got, err := h.Read(src); got != symbol || err != nil {
				t.Fatalf("read %d, %v; want %d", got, err, symbol)
			}
		}
		if src.Len() != -joined.Len()&7 {
			t.Fatalf("%d bits are left over", src.Len())
		}
	}
}

func TestHuffmanExtremes(t *testing.T) {
	fibonacci := []uint64{0, 1}
	for n := 2; n < 90; n++ {
		fibonacci = append(fibonacci, fibonacci[n-1]+fibonacci[n-2])
	}
	var h Huffman
	for _, weights := range [][]uint64{fibonacci, {0, 0, 0}, {7}} {
		h.Build(weights)
		for symbol := range weights {
			if got, err := h.Decode(h.Encode(symbol)); got != symbol || err != nil {
				t.Fatalf("symbol %d of %v decodes to %d, %v", symbol, weights, got, err)
			}
		}
	}
	h.Build([]uint64{1, 1, 1, 1})
	var src BitBuffer
	if _, err := h.Read(&src); !errors.Is(err, io.EOF) {
		t.Errorf("no bits: %v", err)
	}
	src.Append(Codeword{Len: 1})
	if _, err := h.Read(&src); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("half a codeword: %v", err)
	}
}

func TestOneToOne(t *testing.T) {
	var c OneToOne
	c.Build([]uint64{5, 900, 5, 0, 70000, 1, 5})
	for symbol, want := range []string{"00", "1", "01", "000", "0", "11", "10"} {
		word := c.Encode(symbol)
		assert.Equal(t, want, word.String())
		got, err := c.Decode(word)
		require.NoError(t, err)
		assert.Equal(t, symbol, got)
	}
	for _, word := range []Codeword{{}, {1, 3}, {2, 1}, {0, 70}} {
		if _, err := c.Decode(word); !errors.Is(err, ErrInvalid) {
			t.Errorf("%+v: %v", word, err)
		}
	}
}

func TestMarshalledBitsHaveNoPadding(t *testing.T) {
	for n := range 25 {
		var sent, got BitBuffer
		sent.Append(Codeword{Bits: 0x5a5a00 >> (24 - n), Len: n})
		data, err := sent.MarshalBinary()
		require.NoError(t, err)
		require.NoError(t, got.UnmarshalBinary(data))
		assert.Equal(t, n, got.Len())
		assert.Equal(t, string(sent.Bytes()), string(got.Bytes()))
	}
	for _, unmarked := range [][]byte{nil, {0x80, 0}} {
		assert.ErrorIs(t, new(BitBuffer).UnmarshalBinary(unmarked), ErrInvalid)
	}
}
