package octets

import (
	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/predictor/octets/internal/vector"
)

// A length under longLength is one byte. Any other is the byte longLength and then
// the excess in two, high byte first.
const longLength = 0xff

// steadyLengths is the run of equal lengths after which a single question codes another.
const steadyLengths = 64

// lengthRate is the learning rate of the mixer's weights for lengths.
const lengthRate = 0.001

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
	if r := f.sameLength(); r != nil && ch.Yes(r.chance(), length == f.lastLength) {
		return f.lastLength
	}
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
	r, same := f.sameLength(), length == f.lastLength
	if r != nil {
		r.learn(uint32(bit(same)))
	}
	if r == nil || !same {
		spelling, size := lengthBytes(length)
		parts := [3]uint32{0, 1, 2 + uint32(spelling[1])}
		for i, b := range spelling[:size] {
			f.gatherLength(parts[i])
			f.panel.learn(b)
		}
	}
	f.lengthRun = (min(f.lengthRun, 254) + 1) * uint8(bit(same))
	f.beginMessage(length)
}

// sameLength returns the chance that the length is the last one again, or nil if
// that is too unsure to be asked first.
func (f *framer) sameLength() *rate {
	if f.lengthRun < steadyLengths {
		return nil
	}
	return &f.steadyLength[bit(f.lengthRun == 0xff)]
}

// gatherLength gives the panel the evidence about a byte of the length. Part
// stands for the bytes of the length before it.
func (f *framer) gatherLength(part uint32) {
	if part == 0 && f.gathered == aboutLength {
		return
	}
	f.gathered = [2]topic{aboutNothing, aboutLength}[bit(part == 0)]
	p, t := &f.panel, &f.lengthTrust
	var orders [len(f.lastKinds) + 1]uint32 // hashes of ever more of the last kinds
	orders[0] = hash(5, part)
	for i, kind := range &f.lastKinds {
		orders[i+1] = hash(orders[i], kind)
	}
	const ordersUsed = 8
	p.open(&f.state, t)
	p.setContexts(&[numRecents]context{
		{key: orders[1]}, {key: orders[2]}, {key: orders[3]}, {key: orders[4]},
		{key: orders[6]}, {key: orders[9]}, {key: orders[12]}, {key: orders[16]},
		{key: orders[0]},
		{key: hash(orders[0]+1, f.lastContent)},
		{key: hash(orders[0]+2, f.lastHead)},
		{key: hash(orders[0]+3, f.lastLengths)},
		{key: hash(orders[0]+4, f.lastLengths&0xffff)},
	})
	p.counted = [numCounted]uint32{orders[0], orders[1], orders[2]}
	seen := 0 // how many of the orders have been seen before
	for _, v := range p.voters[:p.numVoters] {
		seen += bit(v.input < ordersUsed)
	}
	// There is no second slot, so the second base set fills its place.
	p.sets = vector.Selection{&t.base[0], &t.byMood[seen], &f.weightsOf(orders[1]).weights, &t.base[1]}
	p.rates = [vector.Sets]float32{lengthRate, lengthRate, 2 * lengthRate, 0, lengthRate}
}
