package checksum

import (
	"math/bits"
	"sync"
)

// A family is a way to fold a byte into a checksum.
type family uint8

const (
	crcMSB    family = iota // a CRC that takes each byte's highest bit first
	crcLSB                  // a reflected CRC
	sum                     // of the bytes
	negated                 // their sum, subtracted from a constant
	fletcher8               // the sum, and the sum of the sums, each modulo 256
)

// An algorithm is a checksum without its initial value and final XOR. Those only
// add a constant for each length of message, which a Finder's caller learns.
type algorithm struct {
	family     family
	size       int    // in bytes
	polynomial uint32 // of a CRC, highest bit first
	// salted is set if the sender folds in one more byte, which is not sent and
	// is constant for a kind of message.
	salted bool
}

var algorithms = [...]algorithm{
	{family: crcLSB, size: 4, polynomial: 0x04c11db7},           // CRC-32
	{family: crcMSB, size: 4, polynomial: 0x04c11db7},           // CRC-32/MPEG-2
	{family: crcLSB, size: 4, polynomial: 0x1edc6f41},           // CRC-32C
	{family: crcMSB, size: 3, polynomial: 0x864cfb},             // CRC-24Q: RTCM 3
	{family: crcMSB, size: 3, polynomial: 0xfff409},             // Mode S
	{family: crcLSB, size: 2, polynomial: 0x1021},               // X.25, Kermit
	{family: crcLSB, size: 2, polynomial: 0x1021, salted: true}, // MAVLink
	{family: crcMSB, size: 2, polynomial: 0x1021},               // CCITT, XMODEM
	{family: crcLSB, size: 2, polynomial: 0x8005},               // Modbus, ARC
	{family: crcMSB, size: 2, polynomial: 0x8005},               // UMTS
	{family: crcLSB, size: 2, polynomial: 0x3d65},               // DNP3
	{family: crcMSB, size: 2, polynomial: 0x3d65},               // wireless M-Bus
	{family: fletcher8, size: 2},                                // UBX
	{family: sum, size: 2},
	{family: negated, size: 2},
	{family: crcMSB, size: 1, polynomial: 0x07}, // SMBus
	{family: crcMSB, size: 1, polynomial: 0x31}, // Sensirion
	{family: crcLSB, size: 1, polynomial: 0x31}, // 1-Wire
	{family: crcMSB, size: 1, polynomial: 0x1d}, // SAE J1850
	{family: crcMSB, size: 1, polynomial: 0xd5}, // DVB-S2, CRSF
	{family: crcMSB, size: 1, polynomial: 0x01}, // the XOR of the bytes
	{family: sum, size: 1},
	{family: negated, size: 1},
}

// tables holds the byte-wise table of each CRC. A crcMSB is kept in the high
// bits of its register, so that one loop serves every size.
var tables = sync.OnceValue(func() *[len(algorithms)][256]uint32 {
	var t [len(algorithms)][256]uint32
	for i, a := range algorithms {
		polynomial := a.polynomial << (32 - 8*a.size)
		for b := range 256 {
			r := uint32(b) << 24
			for range 8 {
				r = r<<1 ^ polynomial*(r>>31)
			}
			if a.family == crcLSB {
				t[i][bits.Reverse8(uint8(b))] = bits.Reverse32(r)
			} else {
				t[i][b] = r
			}
		}
	}
	return &t
})

// update folds data into the register r of algorithm number i.
func update(i int, r uint32, data []byte) uint32 {
	table := &tables()[i]
	switch algorithms[i].family {
	case crcMSB:
		for _, b := range data {
			r = r<<8 ^ table[byte(r>>24)^b]
		}
	case crcLSB:
		for _, b := range data {
			r = r>>8 ^ table[byte(r)^b]
		}
	case sum:
		for _, b := range data {
			r += uint32(b)
		}
	case negated:
		for _, b := range data {
			r -= uint32(b)
		}
	case fletcher8:
		for _, b := range data {
			first := byte(r) + b
			r = uint32(byte(r>>8)+first)<<8 | uint32(first)
		}
	}
	return r
}

// finish returns the checksum in the register r of algorithm number i.
func finish(i int, r uint32) uint32 {
	a := &algorithms[i]
	if a.salted {
		r = update(i, r, []byte{0})
	}
	if a.family == crcMSB {
		return r >> (32 - 8*a.size)
	}
	return r & a.mask()
}

func (a *algorithm) mask() uint32 { return ^uint32(0) >> (32 - 8*a.size) }

// carry returns the trailer of a message whose checksum is now, given the
// checksum and the trailer of an earlier one of the same kind.
func (a *algorithm) carry(now, earlier, trailer uint32) uint32 {
	switch a.family {
	case crcMSB, crcLSB:
		return trailer ^ now ^ earlier
	case fletcher8:
		return (trailer+now-earlier)&0xff | (trailer>>8+now>>8-earlier>>8)&0xff<<8
	}
	return (trailer + now - earlier) & a.mask()
}
