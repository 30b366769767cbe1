package wire

import (
	"bufio"
	"io"
)

// A rewinder is a reader's source, with a way back: if a read times out in the
// middle of a symbol, the bytes taken for it are read again on the next try.
type rewinder struct {
	src   io.ByteReader
	taken []byte // since the last commit
	next  int    // in taken
	count int64  // of the bytes committed
}

func newRewinder(src io.Reader) rewinder {
	if bytewise, ok := src.(io.ByteReader); ok {
		return rewinder{src: bytewise}
	}
	return rewinder{src: bufio.NewReader(src)}
}

func (in *rewinder) ReadByte() (byte, error) {
	if in.next == len(in.taken) {
		b, err := in.src.ReadByte()
		if err != nil {
			return 0, err
		}
		in.taken = append(in.taken, b)
	}
	in.next++
	return in.taken[in.next-1], nil
}

// commit forgets the bytes read. A retry takes the same path as the try before
// it, so there are none left over.
func (in *rewinder) commit() {
	in.count += int64(in.next)
	in.taken, in.next = in.taken[:0], 0
}

func (in *rewinder) rewind() { in.next = 0 }
