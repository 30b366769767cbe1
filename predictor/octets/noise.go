package octets

import "slices"

// The lowest bytes of a measurement, and ciphertext, cannot be predicted. Such
// bytes are sent as they are, which is faster than mixing and also smaller.

const (
	noiseBits = 7.9 // the mean cost from which a byte counts as noise
	// noiseSamples is how many bytes of a slot are mixed before it may count as noise.
	noiseSamples = 12
	noiseMemory  = 32 // bytes that a slot's meter averages
	// streamNoiseMemory is the same for the meter of all bytes. That one serves when
	// slots are seen too rarely to tell, so it must not be fooled by one field.
	streamNoiseMemory = 250
)

// A noiseMeter is the running mean of the bits that bytes have cost.
type noiseMeter struct {
	bits  float32
	count uint8
}

func (m *noiseMeter) add(bits float32, memory uint8) {
	m.count = min(m.count+1, memory)
	// The floor keeps the mean from decaying into denormal numbers, which are slow.
	m.bits += (min(bits, 10) + 0x1p-10 - m.bits) / float32(m.count)
}

// isNoise reports whether the next byte is to be sent as it is. One in eight such
// bytes is still mixed, which shows when the noise is over.
func (f *framer) isNoise() bool {
	next := &f.next
	n := next.fixed.number
	noisy := n != nil && n.noise.count >= noiseSamples && n.noise.bits >= noiseBits
	if !noisy && (f.noise.count < streamNoiseMemory || f.noise.bits < noiseBits) {
		return false
	}
	_, checked := f.checksumByte()
	predictable := checked || next.float != nil || f.far.length >= 8 && f.far.misses == 0 || f.sure.logit > -3
	return !predictable && hash(1, f.position)>>29 != 0
}

// meterNoise takes the cost of a byte that was not sent as noise.
func (f *framer) meterNoise(bits float32) {
	f.noise.add(bits, streamNoiseMemory)
	if n := f.next.fixed.number; n != nil {
		n.noise.add(bits, noiseMemory)
	}
}

var evenWeights = slices.Repeat([]uint32{1}, 16)

func codeNoise(ch channel, symbol byte) byte {
	high := ch.Pick(evenWeights, 16, int(symbol>>4))
	return byte(high<<4 | ch.Pick(evenWeights, 16, int(symbol&15)))
}

// learnNoise adds a byte to the contexts by which a later copy of it is found.
func (f *framer) learnNoise(b byte) {
	f.recents.push(order1(f.before), b)
	f.recents.push(order2(f.before), b)
}
