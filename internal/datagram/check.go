package datagram

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"hash/crc32"
)

// polynomials are those of CRC-8/AUTOSAR, CRC-16/CCITT, CRC-24/OpenPGP and
// CRC-32, by the size of the check in bytes. The standard library has only the last.
var polynomials = [MaxCheck + 1]uint32{1: 0x2f, 2: 0x1021, 3: 0x864cfb, 4: 0x04c11db7}

// crc returns a CRC of size bytes, in the high bytes of the result.
func crc(size int, data []byte) uint32 {
	polynomial := polynomials[size] << (32 - 8*size)
	var sum uint32
	for _, b := range data {
		sum ^= uint32(b) << 24
		for range 8 {
			sum = sum<<1 ^ polynomial&-(sum>>31)
		}
	}
	return sum
}

// A key is what both ends know of a datagram or reply without sending it.
type key struct {
	purpose byte
	life    uint32
	number  int64
}

// The purposes of keys, so that a reply never passes for a datagram.
const (
	forData byte = iota
	forOpening
	forProbe
	forFragment
	forReply
	forUnknown
	forNonce
)

// mask returns 32 bits that depend on the key and on a length.
func (k key) mask(length int) uint32 {
	var fields [17]byte
	fields[0] = k.purpose
	binary.BigEndian.PutUint32(fields[1:], k.life)
	binary.BigEndian.PutUint64(fields[5:], uint64(k.number))
	binary.BigEndian.PutUint32(fields[13:], uint32(length))
	return digest(fields[:])
}

func digest(data []byte) uint32 {
	sum := sha256.Sum256(data)
	return binary.BigEndian.Uint32(sum[:])
}

// check returns the check of a body. The CRC notices every burst of errors up to
// its own size. The mask makes a wrong life, number or length pass only by
// chance, and independently for each datagram, which a CRC alone would not.
func (k key) check(size int, body []byte) []byte {
	return binary.BigEndian.AppendUint32(nil, crc(size, body)^k.mask(len(body)))[:size]
}

// seal appends its check to a body.
func (k key) seal(size int, body []byte) []byte { return append(body, k.check(size, body)...) }

// open returns the body of sealed if its check passes.
func (k key) open(size int, sealed []byte) (body []byte, ok bool) {
	n := len(sealed) - size
	if n < 0 {
		return nil, false
	}
	return sealed[:n], bytes.Equal(k.check(size, sealed[:n]), sealed[n:])
}

// Chain adds a datagram to the checksum of all those since the last anchor.
// Replies carry a byte of it, so that a sender learns if a wrong datagram was accepted.
func Chain(sum uint32, d *Data) uint32 {
	if d.Opening != nil && d.Opening.Anchor {
		sum = 0
	}
	return crc32.Update(sum+1, crc32.IEEETable, d.Payload)
}
