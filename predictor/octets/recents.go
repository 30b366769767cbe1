package octets

import "math/bits"

// Most contexts are seen too rarely for counts. For those the model keeps the last
// eight bytes as they are. For each bit, the ones that fit the bits so far vote,
// and the model learns what each outcome of such a vote is worth.

// A context selects a list of recent bytes.
type context struct {
	key uint32
	// base is subtracted from each byte that is stored, and added to each that is
	// read. If it is a forecast, the list holds the forecast's errors.
	base byte
}

const everyByte = 0x0101010101010101

// A recentEntry is the list of one context.
type recentEntry struct {
	low, high uint32 // the bytes, newest lowest; two halves keep the entry at 12 bytes
	check     uint16
	count     uint8
	uses      uint8 // which protect the entry from eviction
}

const maxUses = 32

// A recentTable is a hash table in which a key has two places.
type recentTable [][2]recentEntry

// get returns the bytes of a context, and a mask with the lowest bit of each that is in use.
func (t recentTable) get(c context) (bytes, valid uint64) {
	pair := &t[index(c.key, len(t))]
	e := &pair[bit(pair[0].check != uint16(c.key))]
	count := uint(e.count) * uint(bit(e.check == uint16(c.key)))
	// Add the base to all eight bytes at once, with no carry between them.
	const high = 0x80 * everyByte
	bytes, base := uint64(e.high)<<32|uint64(e.low), uint64(c.base)*everyByte
	return (bytes&^high + base&^high) ^ (bytes^base)&high, everyByte >> (64 - 8*count)
}

func (t recentTable) push(c context, b byte) {
	pair := &t[index(c.key, len(t))]
	e := &pair[bit(pair[0].check != uint16(c.key))]
	if e.check != uint16(c.key) {
		// Evict the less used entry, and age the other so that none stays for ever.
		i := bit(pair[1].uses < pair[0].uses)
		pair[1-i].uses -= min(pair[1-i].uses, 1)
		e = &pair[i]
		*e = recentEntry{check: uint16(c.key)}
	}
	e.low, e.high = e.low<<8|uint32(b-c.base), e.high<<8|e.low>>24
	e.count, e.uses = min(e.count+1, 8), min(e.uses+2, maxUses)
}

// A voter is a list of recent bytes while a byte is being coded.
type voter struct {
	bytes uint64
	alive uint64 // the lowest bit of each byte that fits the bits so far
	total uint8  // of the bytes, alive or not
	input uint8  // of the mixer
}

// The outcome of a vote is how many bytes agree and disagree with the newest one
// that is alive (36 pairs), whether none, a few or many have dropped out, and
// whether the newest of all is alive.
const (
	outcomesPerPair = 3 * 2
	voteOutcomes    = 36 * outcomesPerPair
)

// firstOutcome holds the first outcome of each pair, by alive<<4 | disagree.
var firstOutcome = func() (t [256]uint8) {
	n := 0
	for alive := 1; alive <= 8; alive++ {
		for disagree := range alive {
			t[alive<<4|disagree] = uint8(outcomesPerPair * n)
			n++
		}
	}
	return t
}()

// droppedOutcome is what the number of bytes that have dropped out adds to an outcome.
var droppedOutcome = [16]uint8{0, 2, 2, 2, 4, 4, 4, 4, 4}

func countBytes(mask uint64) uint8 { return uint8(mask * everyByte >> 56) }

// vote returns the bit of the newest byte that is alive, and the outcome. Some byte must be alive.
func (v *voter) vote(shift uint) (newest uint64, outcome uint8) {
	ones := v.bytes >> shift & v.alive
	newest = ones >> (bits.TrailingZeros64(v.alive) & 63) & 1
	alive := countBytes(v.alive)
	return newest, firstOutcome[alive<<4|countBytes(ones^v.alive&-newest)] + droppedOutcome[(v.total-alive)&15] + uint8(v.alive&1)
}

// firstVotes returns what each outcome is taken to be worth before any is learned.
func firstVotes() (rates [voteOutcomes]rate) {
	for alive := 1; alive <= 8; alive++ {
		for disagree := range alive {
			r := newRate((float32(alive-disagree)+0.5)/float32(alive+1), 2)
			for i := range outcomesPerPair {
				rates[int(firstOutcome[alive<<4|disagree])+i] = r
			}
		}
	}
	return rates
}
