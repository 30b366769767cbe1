package octets

import (
	"github.com/occ/occ/internal/portable"
	"github.com/occ/occ/predictor/octets/internal/decimal"
	"github.com/occ/occ/predictor/octets/internal/vector"
)

// A hint is a single byte that some rule expects.
type hint struct {
	value byte
	state uint8 // the rule's record, which tells how far to trust it; 0 if there is no hint
}

// A panel codes one byte, highest bit first. For each bit it turns the evidence
// of its experts into logits, and mixes them as lpaq does.
type panel struct {
	state       *state
	trust       *trust
	leastChance int32 // of any answer

	// The evidence, which the caller fills in after open.
	contexts   [numRecents]context
	voters     [numRecents]voter // of the contexts that have been seen
	numVoters  int
	counted    [numCounted]uint32 // keys of nibbles
	hints      [numHints]hint
	densities  [numDensities]density
	histograms [numHistograms]histogram
	floats     *decimal.Forecast // or nil
	sets       vector.Selection  // all but the last, which depends on the bit
	rates      [vector.Sets]float32

	coded     int // the byte that the decisions lead to, or -1
	decisions [8]decision
}

// A decision is how one bit was predicted.
type decision struct {
	inputs vector.Vector
	sets   vector.Selection
	gain   float32
	p      float32
	// The rates that were consulted, and in expected the bit that each spoke for.
	consulted [32]*rate
	expected  uint32
	count     uint
}

var signs = [2]float32{-1, 1}

// consult makes an input of a rate that speaks for a bit.
func (d *decision) consult(input uint8, r *rate, expected uint32) {
	d.inputs[input%vector.Width] = r.logit() * signs[expected&1]
	d.consulted[d.count%32] = r
	d.expected |= expected << (d.count % 32)
	d.count++
}

// open starts on a byte, with no evidence.
func (p *panel) open(s *state, t *trust) {
	p.state, p.trust, p.coded = s, t, -1
	p.hints, p.densities, p.floats = [numHints]hint{}, [numDensities]density{}, nil
	for i := range p.histograms {
		p.histograms[i].used = false
	}
}

func (p *panel) setContexts(contexts *[numRecents]context) {
	p.contexts = *contexts
	n := 0
	for i, c := range contexts {
		bytes, valid := p.state.recents.get(c)
		p.voters[n] = voter{bytes, valid, countBytes(valid), uint8(i)}
		n += bit(valid != 0)
	}
	p.numVoters = n
}

// code codes a byte and learns nothing. With no channel it only works out the decisions.
func (p *panel) code(ch channel, symbol byte) byte {
	all := p.voters
	voters := all[:p.numVoters]
	var spans [numDensities]span
	for i := range spans {
		spans[i] = p.densities[i].whole()
	}
	var nibbles [numCounted]*nibble
	prefix, node := uint32(1), uint32(1) // the bits so far, of the byte and of the nibble, after a 1
	for at := range p.decisions {
		d, shift := &p.decisions[at], uint(7-at)&7
		if at%4 == 0 {
			for i, key := range &p.counted {
				nibbles[i] = p.state.nibbles.get(nibbleKey(key, prefix))
			}
			node = 1
		}
		d.inputs, d.count, d.expected = vector.Vector{}, 0, 0
		d.inputs[biasAt] = 0.5
		p.askVoters(d, voters, shift)
		for i, n := range &nibbles {
			// A young counter has an input of its own, as it deserves another weight.
			c := n[node&15]
			d.inputs[countedAt+2*i+bit(c.age() > 3)] = c.logit()
		}
		agree := p.askHints(d, prefix, shift)
		experts := d.count + numCounted + p.askNumbers(d, &spans, int(prefix<<(shift+1)&0xff), 1<<shift)

		d.sets = p.sets
		d.sets[vector.Sets-1] = &p.trust.byAgree[agree&7*8+at]
		d.gain = gains[experts%vector.Width]
		d.p = squash(float32(d.gain * vector.Dot(&d.inputs, &d.sets)))
		one := symbol>>shift&1 == 1
		if ch != nil {
			one = ch.Yes(chanceOf(d.p, p.leastChance), one)
		}

		b := uint32(bit(one))
		prefix, node = prefix<<1|b, node<<1|b
		voters = survivors(voters, shift, b)
		for i := range spans {
			spans[i].ends[1-b] = spans[i].middle
		}
	}
	p.coded = int(prefix & 0xff)
	return byte(prefix)
}

func (p *panel) askVoters(d *decision, voters []voter, shift uint) {
	votes := &p.trust.votes
	for i := range voters {
		v := &voters[i]
		newest, outcome := v.vote(shift & 7)
		d.consult(v.input, &votes[v.input][outcome], uint32(newest))
	}
}

// survivors drops the bytes that lack a bit, and the voters that have none left.
func survivors(voters []voter, shift uint, b uint32) []voter {
	n := 0
	for _, v := range voters {
		v.alive &= v.bytes>>(shift&7) ^ (uint64(b) - 1)
		voters[n] = v
		n += bit(v.alive != 0)
	}
	return voters[:n]
}

// askHints returns a bit for each hint that still fits.
func (p *panel) askHints(d *decision, prefix uint32, shift uint) (agree int) {
	for i, h := range &p.hints {
		if h.state != 0 && (uint32(h.value)|0x100)>>(shift&7+1) == prefix {
			d.consult(uint8(hintsAt+i), &p.trust.hints[i][h.state], uint32(h.value>>(shift&7)&1))
			agree |= 1 << i
		}
	}
	return agree
}

// askNumbers weighs the half bytes from low on against the half after them.
// It returns how many experts had something to say.
func (p *panel) askNumbers(d *decision, spans *[numDensities]span, low, half int) (experts uint) {
	for i := range spans {
		if p.densities[i].sharpness > 0 {
			d.inputs[densitiesAt+i] = p.densities[i].split(&spans[i], low+half)
		}
	}
	for i := range p.histograms {
		if h := &p.histograms[i]; h.used {
			d.inputs[histogramsAt+i] = h.split(low, half)
		}
	}
	if p.floats != nil {
		d.inputs[floatsAt] = p.floats.Split(low, half)
	}
	for _, x := range d.inputs[densitiesAt:biasAt] {
		experts += uint(bit(x != 0))
	}
	return experts
}

// leastMiss is the error under which training the mixer is not worth its time.
const leastMiss = 0.003

// learn takes the byte, and returns the bits that it cost.
func (p *panel) learn(b byte) float32 {
	if p.coded != int(b) {
		p.code(nil, b)
	}
	likelihood := float32(1)
	for at := range p.decisions {
		d, one := &p.decisions[at], uint32(b>>(7-at)&1)
		err := float32(int32(one)) - d.p
		miss := float32(err * signs[one])
		likelihood *= 1.0001 - miss // never so small as to be denormal
		if miss > leastMiss {
			vector.Train(&d.inputs, &d.sets, &p.rates, float32(err*d.gain))
		}
		right := d.expected ^ (one - 1)
		for _, r := range d.consulted[:d.count] {
			r.learn(right & 1)
			right >>= 1
		}
	}
	s := p.state
	for _, c := range &p.contexts {
		s.recents.push(c, b)
	}
	for _, key := range &p.counted {
		s.random = s.nibbles.count(nibbleKey(key, 1), uint32(b>>4), s.random)
		s.random = s.nibbles.count(nibbleKey(key, uint32(b>>4)|16), uint32(b&15), s.random)
	}
	return max(-portable.QuickLog2(likelihood), 0)
}
