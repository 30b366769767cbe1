package octets

import (
	"sync"

	"github.com/occ/occ/predictor/octets/internal/checksum"
	"github.com/occ/occ/predictor/octets/internal/vector"
)

const (
	defaultMemory = 2 << 20
	// maxMemory is the most that is used, whatever the cap.
	maxMemory = 16 << 20
	// fixedMemory is set aside for all but the tables, and for a stream's buffers.
	fixedMemory = 200 << 10
)

// A state is all that a predictor has learned.
type state struct {
	tables
	progress
}

// tables is the part of a state whose size follows the cap on memory.
type tables struct {
	text    []byte // a ring of the latest bytes; its size is a power of two
	matches []uint32
	recents recentTable
	nibbles nibbleTable
	slots   [][2]slot
	numbers []number
	sets    []weightSet
}

// A weightSet holds the mixer's weights for one slot.
type weightSet struct {
	weights vector.Vector
	owner   uint16
	uses    uint16
}

// progress is the part of a state that an assignment copies.
type progress struct {
	byteTrust, lengthTrust trust
	sureTrust              sureTrust
	checksums              checksum.Finder
	catalogue              catalogue
	message

	position uint32 // of the next byte in the text; it wraps around
	match    match
	hand     int    // of the clock that evicts numbers
	random   uint32 // the state of a generator, for rounding and eviction
	mixed    uint32 // bytes that went through the panel
}

var fillTables = sync.OnceFunc(func() {
	fillLogits()
	fillErrorScores()
})

// reset makes s the state that knows nothing, within a cap on memory.
func (s *state) reset(memory int) {
	fillTables()
	// Each table gets a share of the room, in 64ths, over the size of its entries.
	share := (memory - memory/32 - memory/16 - fixedMemory) / 64
	s.text = cleared(s.text, memory/32)
	s.matches = cleared(s.matches, 2*share/4)
	s.recents = cleared(s.recents, int(P[7])*share/24)
	s.nibbles = cleared(s.nibbles, int(P[8])*share/64)
	s.slots = cleared(s.slots, int(P[9])*share/32)
	s.numbers = cleared(s.numbers, int(P[10])*share/360)
	s.sets = cleared(s.sets, int(P[11])*share/164)
	s.progress = progress{position: uint32(len(s.text))}
	s.setPriors()
}

func cleared[S ~[]E, E any](s S, n int) S {
	if len(s) != n {
		return make(S, n)
	}
	clear(s)
	return s
}

func (s *state) copyFrom(from *state) {
	s.progress = from.progress
	s.tables = tables{
		text: copied(s.text, from.text), matches: copied(s.matches, from.matches),
		recents: copied(s.recents, from.recents), nibbles: copied(s.nibbles, from.nibbles),
		slots: copied(s.slots, from.slots), numbers: copied(s.numbers, from.numbers), sets: copied(s.sets, from.sets),
	}
}

func copied[S ~[]E, E any](s, from S) S {
	if len(s) != len(from) {
		s = make(S, len(from))
	}
	copy(s, from)
	return s
}

// at returns the byte at a position of the text.
func (s *state) at(position uint32) byte { return s.text[position&uint32(len(s.text)-1)] }

// holds reports whether the ring still has the window around a position.
func (s *state) holds(position uint32) bool { return s.position-position < uint32(len(s.text)-4) }

func (s *state) window(position uint32) *window {
	var w window
	s.read(w.b[:], position-3)
	return &w
}

// slice returns n bytes of the text, which it copies to scratch if they lie across the ring's end.
func (s *state) slice(position uint32, n int, scratch []byte) []byte {
	if rest := s.text[position&uint32(len(s.text)-1):]; n <= len(rest) {
		return rest[:n]
	}
	s.read(scratch[:n], position)
	return scratch[:n]
}

// read fills dst with the text from a position on.
func (s *state) read(dst []byte, position uint32) {
	n := copy(dst, s.text[position&uint32(len(s.text)-1):])
	if n < len(dst) {
		copy(dst[n:], s.text)
	}
}

var noWeights weightSet

// weightsOf returns the weight set of a key.
func (s *state) weightsOf(key uint32) *weightSet { return &s.sets[index(key, len(s.sets))] }

func (w *weightSet) rate(key uint32, first float32) float32 {
	if w.owner != uint16(key) {
		return first
	}
	return first/(1+float32(w.uses)/P[25]) + P[26]
}

func (w *weightSet) use(key uint32) {
	if w.owner != uint16(key) {
		w.owner, w.uses = uint16(key), w.uses/2
	}
	w.uses = min(w.uses, 0xfffe) + 1
}
