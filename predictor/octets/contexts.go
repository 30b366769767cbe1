package octets

import (
	"math/bits"

	"github.com/occ/occ/predictor/octets/internal/vector"
)

// The panel's hints.
const (
	hintSure = iota
	hintFarMatch
	hintNearMatch
	hintChecksum
	hintFloat
	numHints
)

// The first-order and second-order contexts, which noise is recorded in too.
func order1(before uint64) context { return context{key: hash(1, uint32(before&0xff))} }
func order2(before uint64) context { return context{key: hash(2, uint32(before&0xffff))} }

// gather gives the panel the evidence about the next byte. It learns nothing.
func (f *framer) gather() {
	if f.gathered == aboutByte {
		return
	}
	f.gathered = aboutByte
	f.panel.open(&f.state, &f.byteTrust)
	f.gatherContexts()
	f.gatherNumbers()
	f.gatherHints()

	fixed, tagged, t := &f.next.fixed, &f.next.tagged, &f.byteTrust
	mood := f.surprise*8 + magnitude(fixed.slot.seen)
	fixedSet, taggedSet := f.weightsOf(fixed.key), f.weightsOf(tagged.key)
	f.panel.sets = vector.Selection{&t.base[bit(f.sure.asked)], &t.byMood[mood], &fixedSet.weights, &taggedSet.weights}
	// The shared weights learn faster at first.
	shared := sharedRate * (1 + youthBoost/(1+float32(f.mixed)/youthBytes))
	f.panel.rates = [vector.Sets]float32{shared, shared / 2, fixedSet.rate(fixed.key, fixedRate), taggedSet.rate(tagged.key, taggedRate), shared}
}

// The learning rates of the mixer's weight sets.
const (
	sharedRate = 0.0003
	youthBoost = 6    // how much higher that is at the start
	youthBytes = 2000 // after which half of the boost is gone
	fixedRate  = 0.004
	taggedRate = 0.003
)

func (f *framer) gatherContexts() {
	fixed, tagged := &f.next.fixed, &f.next.tagged
	previous, last := uint32(f.before&0xff), fixed.slot.values[0]
	// How the byte before this one has changed since the slot's last visit.
	change := byte(previous) - f.at(fixed.slot.position-1)
	// The bytes that followed then, which show a carry to come in a big-endian number or a clock.
	var following [4]byte
	f.read(following[:3], tagged.slot.position+1)
	// A sequence number or a clock follows the last message, whatever its kind was.
	// If the byte before has fallen since then, it has most likely carried into this one.
	above := f.position - uint32(f.lastLength)
	carry := uint32(bit(byte(previous) < f.at(above-1)))

	f.panel.setContexts(&[numRecents]context{
		{key: hash(fixed.key+1, previous)},
		{key: hash(fixed.key+2, uint32(last)|f.repeats&1<<8)},
		{key: hash(fixed.key+3, f.lastKinds[0]+3*f.lastKinds[1])},
		{key: hash(tagged.key+1, previous)},
		order1(f.before),
		order2(f.before),
		{key: f.content},
		{key: hash(3, uint32(f.at(f.far.position))|previous<<8)},
		{key: hash(tagged.key+2, uint32(following[0])|uint32(following[1])<<8|uint32(following[2])<<16), base: tagged.slot.values[0]},
		{key: hash(fixed.key+4, uint32(change)), base: last},
		{key: hash(fixed.key+5, f.repeats&0xfff), base: last},
		{key: hash(fixed.key+6, uint32(fixed.slot.run)), base: last},
		{key: fixed.key + carry*0x1234567, base: f.at(above)},
	})
	f.panel.counted = [numCounted]uint32{fixed.key, tagged.key, hash(fixed.key+1, previous>>3)}
	if fixed.slot.seen < 3 { // a new slot knows nothing, so count all bytes in its place
		f.panel.counted[2] = hash(4, 0)
	}
}

func (f *framer) gatherNumbers() {
	p, before := &f.panel, &f.next.before
	if v := &f.next.fixed; v.number != nil {
		p.histograms[0].set(&v.number.residuals, v.forecast)
		p.densities[0] = v.number.density(v.number.best, before)
		p.densities[1] = v.number.density(1-v.number.best, before)
	}
	if v := &f.next.tagged; v.number != nil {
		p.histograms[1].set(&v.number.residuals, v.forecast)
		p.densities[2] = v.number.density(v.number.best, before)
	}
}

func (f *framer) gatherHints() {
	p, next := &f.panel, &f.next
	// State 1 is for a guess that has just been refused.
	p.hints[hintSure] = hint{f.sure.value, 1}
	if !f.sure.asked {
		p.hints[hintSure].state = uint8(max(int32(f.sure.logit*2)+12, 2))
	}
	for i, m := range [2]*match{&f.far, &f.near} {
		if m.position != 0 {
			p.hints[hintFarMatch+i] = hint{f.at(m.position), uint8(1 + magnitude(m.length)*4 + min(bits.OnesCount8(m.misses)/2, 3))}
		}
	}
	if want, ok := f.checksumByte(); ok {
		s := next.fixed.slot
		p.hints[hintChecksum] = hint{want, 1 + s.checked&7 + 8*uint8(bit(s.seen < 3))}
	}
	if next.float != nil {
		p.floats = &next.floats
		p.hints[hintFloat] = hint{next.floats.Best, uint8(1 + next.floats.Doubt()*4 + int(next.float.listed&3))}
	}
}

// learnMixed takes a byte that the panel has coded, and returns the bits that it cost.
func (f *framer) learnMixed(b byte) float32 {
	f.gather()
	cost := f.panel.learn(b)
	f.weightsOf(f.next.fixed.key).use(f.next.fixed.key)
	f.weightsOf(f.next.tagged.key).use(f.next.tagged.key)
	f.mixed = min(f.mixed+1, 1<<24)
	return cost
}

// A weightSet holds the mixer's weights for one slot. Slots that collide share it.
type weightSet struct {
	weights vector.Vector
	owner   uint16 // the check of the latest slot's key
	uses    uint16
}

const (
	settlingUses = 50     // after which a set learns half as fast
	settledRate  = 0.0002 // the rate that is left in the end
)

func (s *state) weightsOf(key uint32) *weightSet { return &s.sets[index(key, len(s.sets))] }

// rate returns the set's learning rate, which falls from first with use.
func (w *weightSet) rate(key uint32, first float32) float32 {
	if w.owner != uint16(key) {
		return first
	}
	return first/(1+float32(w.uses)/settlingUses) + settledRate
}

func (w *weightSet) use(key uint32) {
	if w.owner != uint16(key) {
		w.owner, w.uses = uint16(key), w.uses/2
	}
	w.uses = min(w.uses, 0xfffe) + 1
}
