package octets

import "slices"

// The lowest bytes of a measurement, and ciphertext, cannot be predicted. Such
// bytes are sent as they are, which is quicker and also smaller than mixing.

// isNoise reports whether the next byte is to be sent as it is. Some bytes of a
// noisy slot are still mixed, to see whether it has changed.
func (f *framer) isNoise() bool {
	n := f.next.fixed.number
	if n == nil || n.costs < uint8(P[29]) || n.cost < P[27] || f.match.length >= 8 && f.match.misses == 0 {
		return false
	}
	if _, ok := f.checksumByte(); ok || f.next.float != nil {
		return false
	}
	return hash(7, f.position)>>29 != 0 && f.sure.logit < -3
}

func (v *visit) learnCost(bits float32) {
	if n := v.number; n != nil {
		n.costs = min(n.costs, 31) + 1
		n.cost += (min(bits, 10) - n.cost) / float32(n.costs)
	}
}

var evenWeights = slices.Repeat([]uint32{1}, 16)

func codeNoise(ch channel, symbol byte) byte {
	high := ch.Pick(evenWeights, 16, int(symbol>>4))
	return byte(high<<4 | ch.Pick(evenWeights, 16, int(symbol&15)))
}

// recordNoise adds a byte to the contexts by which a copy of it could be found.
func (f *framer) recordNoise(b byte) {
	before := uint32(f.before)
	f.recents.push(hash(2, before&0xff), b)
	f.recents.push(hash(3, before&0xffff), b)
}
