package coder

import (
	"io"
	"math/bits"
)

// huffmanBits bounds the sum of the weights. A codeword of n bits needs a sum
// of at least the Fibonacci number F(n+2), so none is longer than 64.
const huffmanBits = 42

// Huffman is the best prefix-free code for a set of weights. No codeword is
// empty, even for a lone symbol. The zero value is ready for Build.
type Huffman struct {
	ranking ranking
	// The nodes are the symbols, then the merges in order; the root is last.
	weight   []uint64
	parent   []int32
	children [][2]int32 // of each merge
	symbols  int
}

// Build makes the code for one or more weights, whose sum must fit in 64 bits.
// A symbol of weight zero gets a codeword too.
func (h *Huffman) Build(weights []uint64) {
	n := len(weights)
	h.symbols = n
	h.weight, h.parent, h.children = resize(h.weight, 2*n-1), resize(h.parent, 2*n-1), resize(h.children, n-1)
	var sum uint64
	for _, w := range weights {
		sum += w
	}
	shift := max(0, bits.Len64(sum)-huffmanBits)
	for i, w := range weights {
		h.weight[i] = max(w>>shift, 1)
	}

	// Merges come out in order of weight, so two queues replace a heap.
	leaves, oldest := h.ranking.sort(h.weight[:n]), n
	for node := n; node < len(h.weight); node++ {
		h.weight[node] = 0
		for side := range 2 {
			child := int32(oldest)
			if len(leaves) > 0 && (oldest == node || h.weight[leaves[0]] <= h.weight[oldest]) {
				child, leaves = leaves[0], leaves[1:]
			} else {
				oldest++
			}
			h.children[node-n][side] = child
			h.parent[child] = int32(node)
			h.weight[node] += h.weight[child]
		}
	}
}

// Encode returns the codeword of a symbol.
func (h *Huffman) Encode(symbol int) Codeword {
	var w Codeword
	for node := int32(symbol); int(node) != len(h.weight)-1; node = h.parent[node] {
		if h.children[int(h.parent[node])-h.symbols][1] == node {
			w.Bits |= 1 << w.Len
		}
		w.Len++
	}
	w.Len = max(w.Len, 1)
	return w
}

// Decode returns the symbol whose codeword is w, or [ErrInvalid].
func (h *Huffman) Decode(w Codeword) (int, error) {
	if w.Len < 1 || w.Len > 64 {
		return 0, ErrInvalid
	}
	symbol, err := h.Read(&wordReader{w})
	if err != nil || h.Encode(symbol) != w {
		return 0, ErrInvalid
	}
	return symbol, nil
}

// Read takes one codeword from src, and not a bit more. It returns io.EOF if
// src ends before the codeword, and io.ErrUnexpectedEOF if it ends inside it.
func (h *Huffman) Read(src BitReader) (int, error) {
	root := len(h.weight) - 1
	for node := root; ; {
		bit, err := src.ReadBit()
		switch {
		case err == io.EOF && node != root: //nolint:errorlint // only io.EOF itself is an end
			return 0, io.ErrUnexpectedEOF
		case err != nil:
			return 0, err
		case h.symbols == 1 && bit:
			return 0, ErrInvalid
		case h.symbols == 1:
			return 0, nil
		case bit:
			node = int(h.children[node-h.symbols][1])
		default:
			node = int(h.children[node-h.symbols][0])
		}
		if node < h.symbols {
			return node, nil
		}
	}
}

type wordReader struct{ rest Codeword }

func (r *wordReader) ReadBit() (bool, error) {
	if r.rest.Len == 0 {
		return false, io.EOF
	}
	r.rest.Len--
	return r.rest.Bits>>r.rest.Len&1 == 1, nil
}
