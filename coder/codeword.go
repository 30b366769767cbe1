package coder

import (
	"fmt"
	"io"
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
// It takes ownership of data.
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

// Bytes returns every bit ever added, padded with zeros to whole bytes.
func (b *BitBuffer) Bytes() []byte { return b.data }
