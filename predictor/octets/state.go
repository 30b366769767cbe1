package octets

import (
	"sync"
	"unsafe"

	"github.com/occ/occ/predictor/octets/internal/checksum"
)

const (
	defaultMemory = 2 << 20
	// maxMemory is the most that is used, whatever the cap. It keeps the index of a number within 16 bits.
	maxMemory = 16 << 20
	// fixedMemory is set aside for all but the tables.
	fixedMemory = 112 << 10
)

// The size of each table's entries, in bytes. The sizes of the tables are part of
// the format, so they must not follow from how a platform lays out a struct.
const (
	matchSize     = 4
	recentsSize   = 24
	nibblesSize   = 64
	slotsSize     = 32
	numberSize    = 384
	weightSetSize = 132

	_ = numberSize - unsafe.Sizeof(number{}) // it must fit
)

// A state is all that a predictor has learned.
type state struct {
	tables
	progress
}

// tables is the part of a state whose size follows the cap on memory.
type tables struct {
	text    []byte   // a ring of the latest bytes; its size is a power of two
	matches []uint32 // the position after the latest occurrence of a few bytes
	recents recentTable
	nibbles nibbleTable
	slots   [][2]slot
	numbers []number
	sets    []weightSet
}

// progress is the part of a state that an assignment copies.
type progress struct {
	byteTrust, lengthTrust trust
	sureTrust              sureTrust
	steadyLength           [2]rate
	checksums              checksum.Finder
	catalogue              catalogue
	message

	position  uint32 // of the next byte in the text; it wraps around
	far, near match
	noise     noiseMeter // of all bytes
	hand      int        // of the clock that evicts numbers
	random    uint32     // the state of a generator, for rounding and eviction
	mixed     int32      // bytes that the panel has coded
}

// firstTrust also fills the package's tables, which a program that never uses the model is spared.
var firstTrust = sync.OnceValue(func() *trust {
	fillLogits()
	fillErrorScores()
	t := new(trust)
	t.reset()
	return t
})

// reset makes s the state that knows nothing, within a cap on memory.
func (s *state) reset(memory int) {
	// The text gets a 32nd. An eighth is left for a stream's buffers, and so that 2 MiB
	// keeps under 2 MB. Each table gets some 64ths of the rest.
	share := (memory - memory/32 - memory/8 - fixedMemory) / 64
	s.tables = tables{
		text:    cleared(s.text, memory/32),
		matches: cleared(s.matches, 3*share/matchSize),
		recents: cleared(s.recents, 27*share/recentsSize),
		nibbles: cleared(s.nibbles, 9*share/nibblesSize),
		slots:   cleared(s.slots, 9*share/slotsSize),
		numbers: cleared(s.numbers, 11*share/numberSize),
		sets:    cleared(s.sets, 5*share/weightSetSize),
	}
	// Starting a ring's length in makes position 0, which stands for none, too old to be held.
	s.progress = progress{position: uint32(len(s.text))}
	s.steadyLength = [2]rate{newRate(0.98, 2), newRate(0.998, 50)}
	s.byteTrust, s.lengthTrust = *firstTrust(), *firstTrust()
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
		text:    copied(s.text, from.text),
		matches: copied(s.matches, from.matches),
		recents: copied(s.recents, from.recents),
		nibbles: copied(s.nibbles, from.nibbles),
		slots:   copied(s.slots, from.slots),
		numbers: copied(s.numbers, from.numbers),
		sets:    copied(s.sets, from.sets),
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

// holds reports whether the ring still has the byte at a position, and a few before it.
func (s *state) holds(position uint32) bool { return s.position-position < uint32(len(s.text)-8) }

// read fills dst with the text from a position on.
func (s *state) read(dst []byte, position uint32) {
	if n := copy(dst, s.text[position&uint32(len(s.text)-1):]); n < len(dst) {
		copy(dst[n:], s.text)
	}
}

// slice returns n bytes of the text, which it copies to scratch if they lie across the ring's end.
func (s *state) slice(position uint32, n int, scratch []byte) []byte {
	if rest := s.text[position&uint32(len(s.text)-1):]; n <= len(rest) {
		return rest[:n]
	}
	s.read(scratch[:n], position)
	return scratch[:n]
}
