//go:build cgo

package onnx

import (
	"context"
	"encoding/binary"
	"io"
	"os"
	"slices"
	"unsafe"

	"github.com/occ/occ/predictor/llm/internal/weights"
)

// matrixFile holds the linear layers' matrices one after another, each as [In][columns].
const matrixFile = "matrices"

// A matrix is a layer's weights, padded with zeros to so many columns.
type matrix struct {
	*weights.Linear
	columns int
}

func writeMatrices(ctx context.Context, path string, matrices []matrix) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	defer f.Close()
	var buffer []byte
	for _, l := range matrices {
		if err := ctx.Err(); err != nil {
			return err
		}
		if buffer, err = writeMatrix(f, l, buffer); err != nil {
			return err
		}
	}
	return f.Close()
}

// writeMatrix writes l a band of rows at a time, and returns its buffer for reuse.
func writeMatrix(w io.Writer, l matrix, buffer []byte) ([]byte, error) {
	const band = 32
	panels := unsafe.Slice((*byte)(unsafe.Pointer(&l.Panels[0])), len(l.Panels))
	pairs, whole := weights.Pairs(l.In), l.Out/weights.Panel*weights.Panel
	buffer = slices.Grow(buffer[:0], band*l.columns)[:band*l.columns]
	for first := 0; first < l.In; first += band {
		rows := min(band, l.In-first)
		for out := 0; out < whole; out += weights.Panel {
			from := panels[weights.Index(pairs, first, out):]
			for row := 0; row < rows; row += 2 {
				unpair(buffer[row*l.columns+out:], buffer[(row+1)*l.columns+out:], from[row*weights.Panel:])
			}
		}
		// The last panel has zeros beyond the outputs.
		for out := whole; out < l.columns; out++ {
			for row := range rows {
				buffer[row*l.columns+out] = byte(l.At(first+row, out))
			}
		}
		if _, err := w.Write(buffer[:rows*l.columns]); err != nil {
			return nil, err
		}
	}
	return buffer, nil
}

// unpair separates the two inputs that alternate in one panel, 8 bytes at a time.
func unpair(even, odd, pairs []byte) {
	even, odd, pairs = even[:weights.Panel], odd[:weights.Panel], pairs[:2*weights.Panel]
	for i := 0; i < weights.Panel; i += 4 {
		v := binary.LittleEndian.Uint64(pairs[2*i:])
		swap := (v ^ v>>8) & 0x0000ff000000ff00
		v ^= swap | swap<<8
		swap = (v ^ v>>16) & 0x00000000ffff0000
		v ^= swap | swap<<16
		binary.LittleEndian.PutUint32(even[i:], uint32(v))
		binary.LittleEndian.PutUint32(odd[i:], uint32(v>>32))
	}
}
