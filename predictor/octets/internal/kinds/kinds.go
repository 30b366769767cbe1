// Package kinds finds the bytes that tell one kind of message from another, such
// as a type, an address or a channel number.
package kinds

import "math/bits"

const (
	// Head is how many bytes at the start of a message may be keys.
	Head = 16
	// Compared is how many bytes of each message show what a key is worth.
	Compared = 48
	// MaxSamples is the most messages that Choose takes.
	MaxSamples = 256

	maxKeys = 4
	// A key is added if it saves 1 part in leastGain of the cost.
	leastGain = 25
	// newKindCost is the price of starting to learn one more kind, for each byte.
	newKindCost = 1
)

// Keys has a bit for each offset that holds a key.
type Keys uint16

// Has reports whether the byte at an offset is a key.
func (k Keys) Has(offset int) bool { return offset < Head && k>>offset&1 != 0 }

// A Sample is the start of a message.
type Sample [Compared]byte

// Choose returns the keys under which each message is most like the last one of
// its kind. The samples are in order, and of messages of one length. A change of
// keys loses what was learned, so the current ones stay unless others are better.
func Choose(samples []Sample, length int, current Keys) Keys {
	length = min(length, Compared)
	var keys Keys
	least := cost(samples, length, keys)
	for range maxKeys {
		best, bar := keys, least-least/leastGain
		for offset := range min(length-1, Head) {
			if keys.Has(offset) || !varies(samples, offset) {
				continue
			}
			if c := cost(samples, length, keys|1<<offset); c < bar {
				best, bar = keys|1<<offset, c
			}
		}
		if best == keys {
			break
		}
		keys, least = best, bar
	}
	if keys != current && cost(samples, length, current) <= least+least/leastGain {
		return current
	}
	return keys
}

func varies(samples []Sample, offset int) bool {
	for i := range samples {
		if samples[i][offset] != samples[0][offset] {
			return true
		}
	}
	return false
}

// differenceCost estimates the bits of a byte from its difference to a forecast.
var differenceCost = func() (t [256]uint8) {
	for d := 1; d < len(t); d++ {
		t[d] = uint8(2 + bits.Len(uint(min(d, 256-d))))
	}
	return t
}()

// cost estimates the bits that the samples take. A key serves only the bytes
// after it, so the keys cut a message into parts with ever finer kinds.
func cost(samples []Sample, length int, keys Keys) (total int) {
	var kind [MaxSamples]uint32   // the keys so far
	var earlier [MaxSamples]uint8 // the last sample with the same ones, or else with fewer
	for i := 1; i < len(samples); i++ {
		earlier[i] = uint8(i - 1)
	}
	for from := 0; ; {
		to := length
		if rest := keys >> from; rest != 0 {
			to = from + bits.TrailingZeros16(uint16(rest)) + 1
		}
		for i := 1; i < len(samples); i++ {
			before := samples[earlier[i]][from:to]
			for j, b := range samples[i][from:to] {
				total += int(differenceCost[b-before[j]])
			}
		}
		if to == length {
			return total
		}
		var last [2 * MaxSamples]uint16 // a hash table of kinds: 1 + the sample
		for i := range samples {
			kind[i] = kind[i]<<8 | uint32(samples[i][to-1])
			at := kind[i] * 0x9e3779b1 >> 16 % uint32(len(last))
			for last[at] != 0 && kind[last[at]-1] != kind[i] {
				at = (at + 1) % uint32(len(last))
			}
			if last[at] != 0 {
				earlier[i] = uint8(last[at] - 1)
			} else if i > 0 {
				total += newKindCost * (length - to)
			}
			last[at] = uint16(i + 1)
		}
		from = to
	}
}
