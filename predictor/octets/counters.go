package octets

// A counter is the probability of a 1 in its high 12 bits, as a signed difference
// from a half. Its low 4 bits are its age, which rises ever more slowly with the
// bits that it has seen.
type counter int16

const maxAge = 15

// ageSteps holds the weight of the next bit at each age, in units of 2^-16. It is
// about 1/(n+1.5) after n bits.
var ageSteps = [maxAge + 1]int32{43690, 26214, 18724, 14563, 11915, 10082, 8738, 7281, 5957, 4681, 3640, 2730, 2048, 1456, 1024, 700}

// ageOdds holds a mask for each age. The age rises when a random number has none of its bits.
var ageOdds = [maxAge + 1]uint32{0, 0, 0, 0, 0, 0, 1, 1, 3, 3, 7, 7, 15, 15, 31, 0}

func (c counter) logit() float32 { return logits[(uint16(c)^0x8000)>>4] }

func (c counter) age() int { return int(c & maxAge) }

// learn takes a bit. Rounding is random, since a step is often under one unit.
func (c *counter) learn(one, random uint32) {
	age, p := int32(*c&maxAge), int32(*c>>4)
	target := int32(one)*4095 - 2048
	p += ((target-p)*ageSteps[age] + int32(random>>16)) >> 16
	age = min(age+int32(bit(random>>8&ageOdds[age] == 0)), maxAge)
	*c = counter(p<<4 | age)
}

// nextRandom steps a linear congruential generator.
func nextRandom(random uint32) uint32 { return random*1664525 + 1013904223 }

// A nibble holds the counters for the 15 nodes of a tree of four bits, from
// index 1 on. Index 0 is the check of its key.
type nibble [16]counter

// A nibbleTable is a hash table in which a key has two places.
type nibbleTable [][2]nibble

var unseenNibble nibble

// nibbleKey returns the key of a context's nibble. Prefix is the byte's bits so far, after a 1.
func nibbleKey(key, prefix uint32) uint32 { return key + prefix*0x9e3779b1 }

// get returns the counters of a key, which must not be changed.
func (t nibbleTable) get(key uint32) *nibble {
	pair := &t[index(key, len(t))]
	if n := &pair[bit(pair[0][0] != counter(key))]; n[0] == counter(key) {
		return n
	}
	return &unseenNibble
}

// count adds four bits to the counters of a key, and returns the next random number.
func (t nibbleTable) count(key, value, random uint32) uint32 {
	pair := &t[index(key, len(t))]
	n := &pair[bit(pair[0][0] != counter(key))]
	if n[0] != counter(key) {
		// Evict the younger entry, and now and then the other so that none stays for ever.
		random = nextRandom(random)
		n = &pair[bit(pair[1][1].age() < pair[0][1].age())^bit(random>>26 == 0)]
		*n = nibble{counter(key)}
	}
	for shift := 4; shift > 0; shift-- {
		random = nextRandom(random)
		n[(value|16)>>shift&15].learn(value>>(shift-1)&1, random)
	}
	return random
}
