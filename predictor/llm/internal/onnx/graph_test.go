//go:build cgo

package onnx

import (
	"slices"
	"testing"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/occ/occ/internal/tinyllm"
	"github.com/occ/occ/predictor/llm/internal/enginetest"
)

// fields returns the integers and the messages that m has under a field's number.
func fields(m []byte, field protowire.Number) (integers []uint64, messages [][]byte) {
	for len(m) > 0 {
		number, kind, tag := protowire.ConsumeTag(m)
		value := m[tag:][:protowire.ConsumeFieldValue(number, kind, m[tag:])]
		m = m[tag+len(value):]
		if number != field {
			continue
		}
		if kind == protowire.VarintType {
			v, _ := protowire.ConsumeVarint(value)
			integers = append(integers, v)
		} else {
			v, _ := protowire.ConsumeBytes(value)
			messages = append(messages, v)
		}
	}
	return integers, messages
}

// The tiny vocabulary is odd, as GPT-2's is. No GPU is needed to see what it would be given.
func TestMatricesForCUDAHaveSizesThatItTakes(t *testing.T) {
	const initializer, dims, dataType = 5, 1, 2 // fields of onnx.proto
	w := enginetest.Tiny(t, tinyllm.Options{})
	_, constants := fields(newNetwork(w, cudaTarget).graph, initializer)
	matrices := 0
	for _, tensor := range constants {
		sizes, _ := fields(tensor, dims)
		if kind, _ := fields(tensor, dataType); element(kind[0]) != typeInt8 || len(sizes) != 2 {
			continue
		}
		matrices++
		if slices.ContainsFunc(sizes, func(size uint64) bool { return size%4 != 0 }) {
			t.Errorf("a matrix has the sizes %d", sizes)
		}
	}
	if want := 4*w.Layers + 1; matrices != want {
		t.Errorf("%d matrices were found, want %d", matrices, want)
	}
}
