package octets

import (
	"math/bits"

	"github.com/occ/occ/internal/portable"
"github.com/occ/occ/predictor/octets/internal/decimal"
	"github.com/occ/occ/predictor/octets/internal/vector"
)

// The numbers of experts of each sort, and where their inputs to the mixer start.
const (
	numRecents    = 16
	numCounted    = 5
	numHints      = 5
	numDensities  = 4
	numHistograms = 2

	countedAt    = numRecents
	hintsAt      = countedAt + 2*numCounted
	densitiesAt  = hintsAt + numHints
	histogramsAt = densitiesAt + numDensities
	floatsAt = histogramsAt + numHistograms
	biasAt       = floatsAt + 1

	_ = uint(vector.Width - 1 - biasAt) // the inputs must fit
)

const (
	recentStates = 36 * 6
	hintStates   = 64
	moods        = 32
)

// A hint is a single byte that some rule expects.
type hint struct {
	value byte
	state uint8 // the rule's record, which tells how far to trust it; 0 if there is no hint
}

// trust is what has been learned about the experts.
type trust struct {
	recents [numRecents][recentStates]rate // that a bit repeats the newest one
	hints   [numHints][hintStates]rate     // that a bit is the hint's
	// The mixer's weights are the sum of one set from each of these and of two that
	// belong to the byte's slots.
	base    [2]vector.Vector
	byMood  [moods]vector.Vector
	byAgree [8 * 8]vector.Vector
}

// A panel codes one byte, highest bit first. For each bit it turns the evidence
// of its experts into logits, and mixes them.
type panel struct {
	// What the owner fills in.
	trust      *trust
	nibbles    nibbleTable
	random     *uint32
	recents    [numRecents]recent
	counted    [numCounted]uint32 // keys in nibbles
	hints      [numHints]hint
	densities  [numDensities]density
	histograms [numHistograms]histogram
	floats *decimal.Forecast
	sets       vector.Selection // all but the last
	rates      [vector.Sets]float32

	coded int // the byte that the decisions lead to, or -1
	bits  [8]decision
}

// A decision is how one bit was predicted.
type decision struct {
	inputs vector.Vector
	sets   vector.Selection
	p      float32
	// The rates that were consulted, and the bit that each spoke for.
	consulted [numRecents + numHints]*rate
	expected  uint32
	count     int
}

// stateOf numbers the pairs of bytes that agree and disagree with the newest one.
var stateOf = func() (t [256]uint8) {
	n := 0
	for agree := 1; agree <= 8; agree++ {
		for disagree := 0; agree+disagree <= 8; disagree++ {
			t[agree<<4|disagree] = uint8(6 * n)
			n++
		}
	}
	return t
}()

// droppedClass sorts the number of bytes that earlier bits have ruled out.
var droppedClass = [16]uint8{0, 2, 2, 2, 4, 4, 4, 4, 4}

var signs = [2]float32{-1, 1}

func countBytes(mask uint64) uint64 { return mask * everyByte >> 56 }

// code codes a byte and learns nothing. With no channel it only works out the decisions.
func (p *panel) code(ch channel, symbol byte) byte {
	var alive [numRecents]uint64 // the bytes that fit the bits so far
	var total [numRecents]uint8
	for i := range alive {
		alive[i] = p.recents[i].valid
		total[i] = uint8(countBytes(alive[i]))
	}
	var spans [numDensities]span
	for i := range spans {
		spans[i] = p.densities[i].whole()
	}
	var nibbles [numCounted]*nibble
	prefix, node := uint32(1), uint32(1) // the bits so far, of the byte and of the nibble, after a 1
	for at := range p.bits {
		d, shift := &p.bits[at], uint(7-at)&7
		d.inputs = vector.Vector{biasAt: 0.5}
		count, expected := 0, uint32(0)

		for i := range alive {
			a := alive[i]
			if a == 0 {
				continue
			}
			ones := p.recents[i].bytes >> shift & a
			newest := ones >> (bits.TrailingZeros64(a) & 63) & 1
			n, disagree := countBytes(a), countBytes(ones^a&-newest)
			state := stateOf[uint8((n-disagree)<<4|disagree)] + droppedClass[(total[i]-uint8(n))&15] + uint8(a&1)
			r := &p.trust.recents[i][state]
			d.inputs[i] = r.logit() * signs[newest]
			d.consulted[count] = r
			expected |= uint32(newest) << (count & 31)
			count++
		}

		if at%4 == 0 {
			for i, key := range &p.counted {
				nibbles[i] = p.nibbles.get(nibbleKey(key, prefix))
			}
			node = 1
		}
		for i, n := range &nibbles {
			// A young counter has an input of its own, as it deserves another weight.
			c := n[node&15]
			d.inputs[countedAt+2*i+bit(c.code() > 3)] = c.logit()
		}

		agree := 0
		for i, h := range &p.hints {
			if h.state != 0 && (uint32(h.value)|0x100)>>(shift+1) == prefix {
				r, value := &p.trust.hints[i][h.state], uint32(h.value>>shift&1)
				d.inputs[hintsAt+i] = r.logit() * signs[value]
				d.consulted[count] = r
				expected |= value << (count & 31)
				count++
				agree |= 1 << i
			}
		}
		d.count, d.expected = count, expected

		low, half := int(prefix<<(shift+1)&0xff), 1<<shift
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
			var sums [2]uint32
			for i, w := range p.floats.Weights[low:][:2*half] {
				sums[i>>shift&1] += w
			}
			floor := float32(int32(p.floats.Total))/P[37]
			d.inputs[floatsAt] = portable.QuickLog2((float32(int32(sums[1]))+floor)/(float32(int32(sums[0]))+floor))
		}
		d.sets = p.sets
		d.sets[vector.Sets-1] = &p.trust.byAgree[agree&7*8+at]
		d.p = squash(vector.Dot(&d.inputs, &d.sets))
		one := symbol>>shift&1 == 1
		if ch != nil {
			one = ch.Yes(chanceOf(d.p), one)
		}

		b := uint32(bit(one))
		prefix, node = prefix<<1|b, node<<1|b
		for i := range alive {
			alive[i] &= p.recents[i].bytes>>shift ^ (uint64(b) - 1)
		}
		for i := range spans {
			spans[i].ends[1-b] = spans[i].middle
		}
	}
	p.coded = int(prefix & 0xff)
	return byte(prefix)
}

func nibbleKey(key, prefix uint32) uint32 { return key + prefix*0x9e3779b1 }

// learn takes the byte, and returns the bits that it cost, rounded down.
func (p *panel) learn(b byte) float32 {
	if p.coded != int(b) {
		p.code(nil, b)
	}
	likelihood := float32(1)
	for at := range p.bits {
		d, one := &p.bits[at], uint32(b>>(7-at)&1)
		err := float32(int32(one)) - d.p
		miss := max(err, -err)
		likelihood *= 1.0001 - miss
		if miss > P[0] {
			vector.Train(&d.inputs, &d.sets, &p.rates, err)
		}
		right := d.expected ^ (one - 1)
		for _, r := range d.consulted[:d.count] {
			r.learn(right & 1)
			right >>= 1
		}
	}
	random := *p.random
	for _, key := range &p.counted {
		for half, value := range [2]uint32{uint32(b>>4) | 16, uint32(b&15) | 16} {
			prefix := [2]uint32{1, uint32(b>>4) | 16}[half]
			random = random*1664525 + 1013904223
			n := p.nibbles.claim(nibbleKey(key, prefix), random)
			for shift := 4; shift > 0; shift-- {
				random = random*1664525 + 1013904223
				n[value>>shift&15].learn(value>>(shift-1)&1, random)
			}
		}
	}
	*p.random = random
	return max(-portable.QuickLog2(likelihood), 0)
}
