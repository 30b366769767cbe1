package octets

import (
	"math/bits"

	"github.com/occ/occ/predictor/octets/internal/vector"
)

// numHashed is how many of a panel's recents come from the hash table.
const numHashed = numRecents - 3

// gather gives the panel the evidence about the next byte. It learns nothing.
func (f *framer) gather() {
	if f.gathered {
		return
	}
	p, n := &f.panel, &f.next
	fixed, tagged := n.fixed.key, n.tagged.key
	a, b := n.fixed.slot, n.tagged.slot
	before := uint32(f.before)
	last := uint32(a.values[0])
	field := last | uint32(f.at(a.position+1))<<8 | uint32(f.at(a.position+2))<<16
	lastB := uint32(b.values[0]) | uint32(f.at(b.position+1))<<8
	change := uint32(byte(before) - f.at(a.position-1))
	f.keysOf = [numHashed]uint32{
		fixed,
		hash(fixed+1, before&0xff),
		hash(fixed+2, before&0xffff),
		hash(fixed+3, last|f.repeats&1<<8),
		hash(fixed+4, field),
		hash(fixed+5, f.lastKinds[0]+3*f.lastKinds[1]),
		tagged,
		hash(tagged+1, before&0xff),
		hash(tagged+2, lastB),
		hash(2, before&0xff),
		hash(3, before&0xffff),
		hash(4, before&0xffffff),
		f.content,
	}
	for i, key := range &f.keysOf {
		p.recents[i] = f.recents.get(key)
	}
	p.counted = [numCounted]uint32{
		fixed,
		tagged,
		hash(fixed+1, before&0xf8),
		hash(fixed+2, uint32(n.fixed.forecast)),
		hash(fixed+3, before&0xff),
	}
	_ = change
	p.recents[numHashed+2] = p.recents[6].plus(1)
	for i, v := range [2]*visit{&n.fixed, &n.tagged} {
		if v.number == nil {
			p.recents[numHashed+i], p.histograms[i].used = recent{}, false
			p.densities[2*i], p.densities[2*i+1] = density{}, density{}
			continue
		}
		p.recents[numHashed+i] = v.number.residuals.get().plus(v.forecast)
		p.histograms[i].set(&v.number.counts, v.forecast)
		p.densities[2*i] = v.number.density(v.number.choices[v.number.best], &n.before)
		p.densities[2*i+1] = v.number.density(v.number.choices[1-v.number.best], &n.before)
	}

	p.hints = [numHints]hint{{f.sure.value, uint8(min(max(int32(f.sure.logit*2)+12, 2), hintStates-1))}}
	if f.sure.asked {
		p.hints[0].state = 1
	}
	if f.match.position != 0 {
		p.hints[1] = hint{f.at(f.match.position), uint8(1 + magnitude(f.match.length)*4 + min(bits.OnesCount8(f.match.misses)/2, 3))}
	}
	if n.fixed.number != nil {
		p.hints[2] = hint{n.fixed.forecast, uint8(1 + min(magnitude(n.fixed.number.run), 5)*8 + spreadClass(n.fixed.number))}
	}
	if want, ok := f.checksumByte(); ok {
		p.hints[3] = hint{want, 1 + a.checked&7 + 8*uint8(bit(a.seen < 3))}
	}

	p.floats = nil
	if n.float != nil {
		p.floats = &n.floats
		p.hints[4] = hint{n.floats.Best, uint8(1 + n.floatDoubt()*4 + int(n.float.derived&3))}
	}
	mood := min(bits.Len8(f.surprises[0]), 3)*8 + magnitude(a.seen)
	setA, setB := f.weightsOf(fixed), f.weightsOf(tagged)
	p.trust, p.nibbles, p.random, p.coded = &f.byteTrust, f.nibbles, &f.random, -1
	p.sets = vector.Selection{&p.trust.base[bit(f.sure.asked)], &p.trust.byMood[mood], &setA.weights, &setB.weights}
	young := 1 + P[20]/(1+float32(int32(f.mixed))/P[21])
	p.rates = [vector.Sets]float32{P[15] * young, P[16] * young, setA.rate(fixed, P[17]), setB.rate(tagged, P[18]), P[19] * young}
	f.gathered = true
}

func spreadClass(n *number) int { return int(min(max(int32(n.choices[n.best].spread+2.5), 0), 7)) }

// recordContexts adds the byte to the recents that gather has read.
func (f *framer) recordContexts(b byte) {
	for _, key := range &f.keysOf {
		f.recents.push(key, b)
	}
	f.mixed = min(f.mixed+1, 1<<24)
}
