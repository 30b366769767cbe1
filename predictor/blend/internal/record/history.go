package record

import (
	"math/bits"

	"github.com/occ/occ/predictor/blend/internal/counts"
)

// A History is the latest text, with an index by which it finds the last place
// where the same few bytes stood. Positions count from the start of the dictionary.
type History struct {
	earlier *History // the dictionary's, which is only read; or nil
	base    uint32   // the position of the stream's first byte
	end     uint32
	ring    []byte
	index   []uint32
	maxSize int

	recent uint64 // the last 8 bytes
	match  uint32 // the position of the byte that followed them before
	length int    // of that match; 0 if there is none
}

const (
	firstRing = 1 << 10
	// minMatch is how many bytes the index looks at.
	minMatch = 7
	// The index has a place for every bytesPerPlace bytes of text.
	bytesPerPlace = 4
	maxVerified   = 24
)

// Reset empties the history. It will keep size bytes, a power of two, and take
// as much again for its index.
func (h *History) Reset(size int, earlier *History) {
	*h = History{
		earlier: earlier, maxSize: size,
		ring: counts.Resize(h.ring[:0], firstRing), index: counts.Resize(h.index[:0], firstRing/bytesPerPlace),
	}
	if earlier != nil {
		h.base, h.end = earlier.end, earlier.end
	}
}

// at returns the byte at a position. One that is no longer kept gives some
// other byte, but the same one at both ends.
func (h *History) at(position uint32) byte {
	if position < h.base {
		h = h.earlier
	}
	return h.ring[(position-h.base)&uint32(len(h.ring)-1)]
}

func (h *History) place(recent uint64) *uint32 {
	return &h.index[(recent<<(64-8*minMatch))*0x9e3779b97f4a7c15>>(65-bits.Len(uint(len(h.index))))]
}

// Push adds a byte.
func (h *History) Push(b byte) {
	if h.length > 0 && h.at(h.match) == b {
		h.match, h.length = h.match+1, min(h.length+1, 1<<16)
	} else {
		h.length = 0
	}
	if n := len(h.ring); h.end-h.base == uint32(n) && n < h.maxSize {
		h.grow()
	}
	h.ring[(h.end-h.base)&uint32(len(h.ring)-1)] = b
	h.end++
	h.recent = h.recent<<8 | uint64(b)
	place := h.place(h.recent)
	if h.length == 0 {
		if h.try(*place); h.length == 0 && h.earlier != nil {
			h.try(*h.earlier.place(h.recent))
		}
	}
	*place = h.end
}

// try takes up the match that ends at a position, if it is one.
func (h *History) try(position uint32) {
	n := uint32(0)
	for n < min(position, maxVerified) && h.at(position-n-1) == h.at(h.end-n-1) {
		n++
	}
	if n >= minMatch && position != h.end {
		h.match, h.length = position, int(n)
	}
}

func (h *History) grow() {
	n := len(h.ring)
	h.ring, h.index = counts.Resize(h.ring, 2*n), counts.Resize(h.index[:0], 2*n/bytesPerPlace)
	var recent uint64
	for i, b := range h.ring[:n] {
		recent = recent<<8 | uint64(b)
		*h.place(recent) = h.base + uint32(i) + 1
	}
}

// Match returns the byte that followed the latest bytes before, and how many
// of them agree. With no match, that is 0.
func (h *History) Match() (next byte, length int) { return h.at(h.match), h.length }
