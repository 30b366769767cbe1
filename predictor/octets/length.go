package octets

import (
	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/predictor/octets/internal/vector"
)

// A length under longLength is one byte. Any other is the byte longLength and then
// the excess in two, high byte first.
const longLength = 0xff

// lengthBytes returns the bytes that spell a length.
func lengthBytes(length int) (spelling [3]byte, size int) {
	if length < longLength {
		return [3]byte{byte(length)}, 1
	}
	excess := length - longLength
	return [3]byte{longLength, byte(excess >> 8), byte(excess)}, 3
}

// CodeLength implements direct.Framer.
func (f *framer) CodeLength(ch channel, length int) int {
	f.setUp()
	spelling, _ := lengthBytes(length)
	f.gatherLength(0)
	if first := f.panel.code(ch, spelling[0]); first < longLength {
		return int(first)
	}
	f.gatherLength(1)
	high := f.panel.code(ch, spelling[1])
	f.gatherLength(2 + uint32(high))
	// Only damaged input spells more than the longest message.
	return min(longLength+int(high)<<8+int(f.panel.code(ch, spelling[2])), direct.MaxMessage)
}

// Begin implements direct.Framer.
func (f *framer) Begin(length int) {
	f.setUp()
	spelling, size := lengthBytes(length)
	for i, b := range spelling[:size] {
		f.gatherLength([3]uint32{0, 1, 2 + uint32(spelling[1])}[i])
		f.panel.learn(b)
		f.recordContexts(b)
	}
	f.beginMessage(length)
}

// gatherLength gives the panel the evidence about a byte of the length. Part
// stands for the bytes of the length before it.
func (f *framer) gatherLength(part uint32) {
	p := &f.panel
	base := hash(6, part)
	var orders [17]uint32
	orders[0] = base
	for i, kind := range &f.lastKinds {
		orders[i+1] = hash(orders[i], kind)
	}
	f.keysOf = [numHashed]uint32{
		orders[0], orders[1], orders[2], orders[3], orders[4], orders[6], orders[9], orders[16],
		hash(base+1, f.lastContent), hash(base+2, f.lastHead), hash(base+3, f.lastLengths&0xffff), hash(base+4, f.lastLengths),
		hash(base+5, f.lastKinds[1]+3*f.lastKinds[2]),
	}
	p.recents = [numRecents]recent{}
	for i, key := range &f.keysOf {
		p.recents[i] = f.recents.get(key)
	}
	p.counted = [numCounted]uint32{orders[0], orders[1], orders[2], orders[3], f.keysOf[9]}
	p.floats = nil
	p.hints, p.densities = [numHints]hint{}, [numDensities]density{}
	p.histograms[0].used, p.histograms[1].used = false, false
	p.trust, p.nibbles, p.random, p.coded = &f.lengthTrust, f.nibbles, &f.random, -1
	longest := 0
	for i := range 8 {
		if p.recents[i].valid != 0 {
			longest = i
		}
	}
	p.sets = vector.Selection{&p.trust.base[0], &p.trust.byMood[longest], &f.weightsOf(orders[1]).weights, &p.trust.base[1]}
	p.rates = [vector.Sets]float32{P[22], P[22], P[23], 0, P[22]}
	f.gathered = false
}
