package coder

import (
	"fmt"
	"io"
	"math/bits"
	"slices"
)

// A Codeword is a string of up to 64 bits. The zero value is silence.
type Codeword struct {
	Bits uint64 // the last bit sent is the lowest
	Len  int
}

// String returns the bits as zeros and ones.
func (w Codeword) String() string {
	if w.Len == 0 {
		return ""
	}
	return fmt.Sprintf("%0*b", w.Len, w.Bits)
}

// A BitReader is a source of single bits.
type BitReader interface {
	// ReadBit returns the next bit, or io.EOF if there is none.
	ReadBit() (bool, error)
}

// A BitBuffer is a queue of bits. Its zero value is empty.
type BitBuffer struct {
	data          []byte
	read, written int
}

// NewBitBuffer returns a buffer that holds the bits of data, highest first.
// It takes ownership of data. Any padding counts as bits: see [BitBuffer.Bytes].
func NewBitBuffer(data []byte) *BitBuffer {
	return &BitBuffer{data: data, written: 8 * len(data)}
}

// Append adds the bits of w to the queue.
func (b *BitBuffer) Append(w Codeword) {
	for i := w.Len - 1; i >= 0; i-- {
		if b.written%8 == 0 {
			b.data = append(b.data, 0)
		}
		b.data[b.written/8] |= byte(w.Bits>>i&1) << (7 - b.written%8)
		b.written++
	}
}

// ReadBit takes the oldest unread bit, or returns io.EOF.
func (b *BitBuffer) ReadBit() (bool, error) {
	if b.read == b.written {
		return false, io.EOF
	}
	bit := b.data[b.read/8]>>(7-b.read%8)&1 == 1
	b.read++
	return bit, nil
}

// Len returns the number of unread bits.
func (b *BitBuffer) Len() int { return b.written - b.read }

// Bytes returns every bit ever added, padded with zeros to whole bytes. The
// padding would decode as further symbols, so whoever reads these bytes must know
// the number of symbols. [BitBuffer.MarshalBinary] has no such need.
func (b *BitBuffer) Bytes() []byte { return b.data }

// MarshalBinary returns every bit ever added, then a one, then zeros up to a
// whole byte. The one tells the bits from their padding.
func (b *BitBuffer) MarshalBinary() ([]byte, error) {
	marked := BitBuffer{data: slices.Clone(b.data), written: b.written}
	marked.Append(Codeword{Bits: 1, Len: 1})
	return marked.data, nil
}

// UnmarshalBinary makes b hold the bits that MarshalBinary put in data, and none
// of the padding.
func (b *BitBuffer) UnmarshalBinary(data []byte) error {
	if len(data) == 0 || data[len(data)-1] == 0 {
		return fmt.Errorf("%w: they lack the one that marks their end", ErrInvalid)
	}
	data = slices.Clone(data)
	last := &data[len(data)-1]
	written := 8*len(data) - 1 - bits.TrailingZeros8(*last)
	*last &= *last - 1
	*b = BitBuffer{data: data[:(written+7)/8], written: written}
	return nil
}
