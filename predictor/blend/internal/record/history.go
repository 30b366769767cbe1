package record

import (
	"math/bits"

	"github.com/occ/occ/predictor/blend/internal/counts"
)

// A History keeps the latest text in a ring buffer. It is also the match model:
// a hash index finds the last occurrence of the latest few bytes, and the byte
// that followed there is predicted to follow again.
//
// Positions count from the start of the dictionary, which the text continues.
type History struct {
	dictionary *History // is only read; nil if there is none
	base       uint32   // the position of the text's first byte
	end        uint32   // the position of the next byte
	ring       []byte
	index      []uint32 // by a hash of minMatch bytes, the position after their last occurrence
	maxSize    int

	recent uint64 // the last 8 bytes, the latest lowest
	match  uint32 // the position of the predicted byte
	length int    // how many bytes before it agree with the latest ones; 0 if there is no match
}

const (
	// firstRing is the size of a new ring, kept small because each packet clears it.
	firstRing = 1 << 10
	// minMatch is the length of the shortest match. Shorter ones are left to the text contexts.
	minMatch = 7
	// maxVerified bounds the time that it takes to measure a new match.
	maxVerified = 24
	// maxMatch keeps the length from overflowing. No caller tells such lengths apart.
	maxMatch = 1 << 16
	// bytesPerSlot makes the index, whose slots have 4 bytes, as large as the ring.
	bytesPerSlot = 4
	// golden64 is 2^64 divided by the golden ratio, for Fibonacci hashing.
	golden64 = 0x9e3779b97f4a7c15
)

// Reset empties the history. It will keep the last size bytes, a power of two,
// and take as much again for its index.
func (h *History) Reset(size int, dictionary *History) {
	*h = History{
		dictionary: dictionary,
		maxSize:    size,
		ring:       counts.Resize(h.ring[:0], firstRing),
		index:      counts.Resize(h.index[:0], firstRing/bytesPerSlot),
	}
	if dictionary != nil {
		h.base, h.end = dictionary.end, dictionary.end
	}
}

// at returns the byte at a position. If the ring has overwritten it, the result
// is some other byte. That only makes a poor prediction, the same at both ends.
func (h *History) at(position uint32) byte {
	if position < h.base {
		h = h.dictionary
	}
	return h.ring[(position-h.base)&uint32(len(h.ring)-1)]
}

// slot returns the index's entry for the low minMatch bytes of recent.
func (h *History) slot(recent uint64) *uint32 {
	indexBits := bits.Len(uint(len(h.index))) - 1
	return &h.index[(recent<<(64-8*minMatch))*golden64>>(64-indexBits)]
}

// Push adds a byte. It extends the current match, or else looks for a new one,
// first in the text and then in the dictionary.
func (h *History) Push(b byte) {
	if h.length > 0 && h.at(h.match) == b {
		h.match, h.length = h.match+1, min(h.length+1, maxMatch)
	} else {
		h.length = 0
	}
	if n := len(h.ring); h.end-h.base == uint32(n) && n < h.maxSize {
		h.grow()
	}
	h.ring[(h.end-h.base)&uint32(len(h.ring)-1)] = b
	h.end++
	h.recent = h.recent<<8 | uint64(b)
	slot := h.slot(h.recent)
	if h.length == 0 {
		h.tryMatch(*slot)
	}
	if h.length == 0 && h.dictionary != nil {
		h.tryMatch(*h.dictionary.slot(h.recent))
	}
	*slot = h.end
}

// tryMatch starts a match at a position if the bytes before it are the latest
// ones. They need not be, since hashes collide and the ring is overwritten.
func (h *History) tryMatch(position uint32) {
	n := uint32(0)
	for n < min(position, maxVerified) && h.at(position-n-1) == h.at(h.end-n-1) {
		n++
	}
	if n >= minMatch && position != h.end {
		h.match, h.length = position, int(n)
	}
}

// grow doubles a ring that is full and has not wrapped yet, and rebuilds the index.
func (h *History) grow() {
	n := len(h.ring)
	h.ring, h.index = counts.Resize(h.ring, 2*n), counts.Resize(h.index[:0], 2*n/bytesPerSlot)
	var recent uint64
	for i, b := range h.ring[:n] {
		recent = recent<<8 | uint64(b)
		*h.slot(recent) = h.base + uint32(i) + 1
	}
}

// Match returns the byte that the current match predicts, and the length of the
// match. If the length is 0 there is no match, and the byte means nothing.
func (h *History) Match() (next byte, length int) { return h.at(h.match), h.length }
