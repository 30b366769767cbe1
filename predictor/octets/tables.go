package octets

// A recent is the last eight bytes that were seen in a context.
type recent struct {
	bytes uint64 // the newest in the lowest byte
	valid uint64 // the lowest bit of each byte that is in use
}

const everyByte = 0x0101010101010101

// firstBytes returns the valid mask of n bytes.
func firstBytes(n uint8) uint64 { return everyByte >> (64 - 8*uint(n)) }

// plus returns r with d added to each byte, modulo 256.
func (r recent) plus(d byte) recent {
	const high = 0x80 * everyByte
	add := uint64(d) * everyByte
	return recent{(r.bytes&^high + add&^high) ^ (r.bytes^add)&high, r.valid}
}

// A recentEntry is a recent in 12 bytes.
type recentEntry struct {
	low, high uint32
	check     uint16
	count     uint8
	uses      uint8 // which protect the entry from eviction
}

func (e *recentEntry) get() recent {
	return recent{uint64(e.high)<<32 | uint64(e.low), firstBytes(e.count)}
}

func (e *recentEntry) push(b byte) {
	e.low, e.high = e.low<<8|uint32(b), e.high<<8|e.low>>24
	e.count = min(e.count+1, 8)
}

// A recentTable is a hash table in which a key has two places.
type recentTable [][2]recentEntry

func (t recentTable) get(key uint32) recent {
	pair := &t[index(key, len(t))]
	for i := range pair {
		if pair[i].check == uint16(key) {
			return pair[i].get()
		}
	}
	return recent{}
}

func (t recentTable) push(key uint32, b byte) {
	pair := &t[index(key, len(t))]
	e := &pair[bit(pair[0].check != uint16(key))]
	if e.check != uint16(key) {
		// Evict the less used entry, and age the other so that none stays for ever.
		i := bit(pair[1].uses < pair[0].uses)
		pair[1-i].uses -= min(pair[1-i].uses, 1)
		e = &pair[i]
		*e = recentEntry{check: uint16(key)}
	}
	e.uses = min(e.uses+2, maxUses)
	e.push(b)
}

const maxUses = 32

// A counter is the probability of a 1 in its high 12 bits, as a signed difference
// from a half, and in the rest a code for the number of bits that it has seen.
type counter int16

// counterSteps holds the weight of the next bit for each code, in units of 2^-16.
var counterSteps = [16]int32{43690, 26214, 18724, 14563, 11915, 10082, 8738, 7281, 5957, 4681, 3640, 2730, 2048, 1456, 1024, 700}

// counterOdds holds, for each code, a mask: the code rises when a random number has none of its bits.
var counterOdds = [16]uint32{0, 0, 0, 0, 0, 0, 1, 1, 3, 3, 7, 7, 15, 15, 31, 0}

func (c counter) logit() float32 { return logits[(uint16(c)^0x8000)>>4] }

func (c counter) code() int { return int(c & 15) }

func (c *counter) learn(bit, random uint32) {
	code, p := int32(*c&15), int32(*c>>4)
	target := int32(bit)*4095 - 2048
	p += ((target-p)*counterSteps[code] + int32(random>>16)) >> 16
	if random>>8&counterOdds[code] == 0 {
		code = min(code+1, 15)
	}
	*c = counter(p<<4 | code)
}

// A nibble holds the counters for the 15 nodes of a tree of four bits, from
// index 1 on. Index 0 is the check of its key.
type nibble [16]counter

// A nibbleTable is a hash table in which a key has two places.
type nibbleTable [][2]nibble

var unseenNibble nibble

// get returns the counters of a key, which must not be changed.
func (t nibbleTable) get(key uint32) *nibble {
	pair := &t[index(key, len(t))]
	for i := range pair {
		if pair[i][0] == counter(key) {
			return &pair[i]
		}
	}
	return &unseenNibble
}

// claim returns the counters of a key, for which it evicts the less used of two if need be.
func (t nibbleTable) claim(key, random uint32) *nibble {
	pair := &t[index(key, len(t))]
	n := &pair[bit(pair[0][0] != counter(key))]
	if n[0] != counter(key) {
		i := bit(pair[1][1].code() < pair[0][1].code())
		if random>>26 == 0 { // now and then the other, so that none stays for ever
			i = 1 - i
		}
		n = &pair[i]
		*n = nibble{counter(key)}
	}
	return n
}
