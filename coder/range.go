// Package coder turns choices among weighted symbols into bits and back.
//
// The range coder spreads its bits over many symbols and wastes almost none.
// [Huffman] and [OneToOne] give each symbol a [Codeword] of its own. All of
// them work in integers, and know nothing of where the weights come from.
package coder

import (
	"errors"
	"io"
	"math"
	"math/bits"
)

// ErrInvalid is returned for bits that no encoder could have written.
var ErrInvalid = errors.New("coder: the bits are no codeword")

// MaxTotal is the largest sum of weights that the range coder takes. Its range
// never falls below this, so that every weight of 1 or more has room in it.
const MaxTotal = 1 << 56

// A RangeEncoder codes a run of choices. Its zero value is ready to use.
type RangeEncoder struct {
	out []byte
	low uint64
	// The width of the range, inverted so that the zero value is the whole range.
	narrowed uint64
}

// Encode codes the choice of [start, start+size) out of [0, total).
// It needs 0 < size, and start+size ≤ total ≤ [MaxTotal].
func (e *RangeEncoder) Encode(start, size, total uint64) {
	unit := ^e.narrowed / total
	e.add(unit * start)
	width := unit * size
	for ; width < MaxTotal; width <<= 8 {
		e.shift()
	}
	e.narrowed = ^width
}

// add raises the low end, and carries into the bytes already out.
func (e *RangeEncoder) add(x uint64) {
	var carry uint64
	e.low, carry = bits.Add64(e.low, x, 0)
	for i := len(e.out) - 1; carry != 0; i-- {
		if e.out[i]++; e.out[i] != 0 {
			break
		}
	}
}

func (e *RangeEncoder) shift() {
	e.out = append(e.out, byte(e.low>>56))
	e.low <<= 8
}

// Flush ends the run with the fewest bytes that decode right whatever follows
// them, and starts another. The bytes are valid until the next call.
func (e *RangeEncoder) Flush() []byte {
	for n := 1; ; n++ {
		rest := uint64(math.MaxUint64) >> (8 * n)
		if gap := -e.low & rest; gap+rest < ^e.narrowed {
			return e.finish(gap, n)
		}
	}
}

// FlushPadded is like Flush, for a decoder that knows where the bytes end and
// reads zeros from there on. That saves about half a byte.
func (e *RangeEncoder) FlushPadded() []byte {
	if gap := -e.low; gap < ^e.narrowed && len(e.out) > 0 {
		return e.finish(gap, 0)
	}
	return e.finish(-e.low&(MaxTotal-1), 1)
}

// FlushChecked is like FlushPadded, and returns as many bytes. Usually several
// values of the last byte would decode alike, and check chooses among them. So
// a few bits of a checksum travel at no cost: see [RangeDecoder.EndsChecked].
func (e *RangeEncoder) FlushChecked(check uint32) []byte {
	if gap := -e.low; gap < ^e.narrowed && len(e.out) > 0 {
		return e.finish(gap, 0)
	}
	return e.finish(checkedEnd(-e.low, ^e.narrowed, check), 1)
}

// checkedEnd returns the offset from a range's low end of the value that check
// chooses among those that end after one more byte. Any of them is at offset one.
func checkedEnd(one, width uint64, check uint32) uint64 {
	first := one % MaxTotal
	choices := (width-1-first)/MaxTotal + 1
	return first + uint64(check)%choices*MaxTotal
}

func (e *RangeEncoder) finish(gap uint64, n int) []byte {
	e.add(gap)
	for range n {
		e.shift()
	}
	out := e.out
	*e = RangeEncoder{out: out[:0]}
	return out
}

// A RangeDecoder decodes one run of a [RangeEncoder]. It reads a byte only
// while a choice is open, so it stops exactly where Flush did. It is a plain
// value: a copy is a saved state.
type RangeDecoder struct {
	src     io.ByteReader
	width   uint64
	offset  uint64 // from the range's low end to the least value that the input may have
	unknown uint   // the low bits of that value that are still unread
	shifted int
}

// NewRangeDecoder returns a decoder at the start of a run. It reads nothing yet.
func NewRangeDecoder(src io.ByteReader) RangeDecoder {
	return RangeDecoder{src: src, width: math.MaxUint64, unknown: 64}
}

// Decode decodes a choice out of [0, total). It calls find, once or more and
// with points that never fall, for the interval that holds a point. The last
// interval found is the choice.
func (d *RangeDecoder) Decode(total uint64, find func(point uint64) (start, size uint64)) error {
	unit := d.width / total
	for {
		point := d.offset / unit
		if point >= total {
			return ErrInvalid
		}
		start, size := find(point)
		if highest := d.offset + (1<<d.unknown - 1); highest < unit*(start+size) {
			d.offset -= unit * start
			for d.width = unit * size; d.width < MaxTotal; d.width <<= 8 {
				d.offset <<= 8
				d.unknown += 8
				d.shifted++
			}
			return nil
		}
		b, err := d.src.ReadByte()
		if err != nil {
			return err
		}
		d.unknown -= 8
		d.offset += uint64(b) << d.unknown
	}
}

// CanEndAt reports whether FlushPadded, after the choices decoded so far,
// could have returned n bytes.
func (d *RangeDecoder) CanEndAt(n int) bool { return n == d.shifted || n == d.shifted+1 }

// EndsChecked reports whether FlushChecked(check), after the choices decoded so
// far, could have returned the n bytes that the decoder was given before its zeros.
func (d *RangeDecoder) EndsChecked(n int, check uint32) bool {
	return n == d.shifted || n == d.shifted+1 && d.offset == checkedEnd(d.offset, d.width, check)
}
