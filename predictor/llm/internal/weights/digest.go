package weights

import (
	"crypto/sha256"
	"encoding/binary"
	"hash"
	"math"
	"slices"
)

// Digest returns a hash of the arithmetic's version and of every number in w.
// It is the same on every machine.
func (w *Weights) Digest() [32]byte {
	h := sha256.New()
	write(h, []int64{
		Version, int64(w.Vocab), int64(w.Window), int64(w.Width), int64(w.Inner),
		int64(w.Heads), int64(w.Layers), int64(w.Start), int64(math.Float64bits(w.Epsilon)),
	})
	if w.Family != GPT2 {
		write(h, []int64{int64(w.Family), int64(w.KeyHeads), int64(w.HeadSize)})
	}
	write(h, w.Tokens)
	write(h, w.TokenSteps, w.Positions, w.Openings)
	var layers []Linear
	for _, b := range w.Blocks {
		layers = append(layers, b.QKV, b.Proj, b.Up, b.Down)
	}
	for _, l := range append(layers, w.Head) {
		write(h, l.Gain, l.Step, l.Bias)
		write(h, l.Panels)
	}
	return [32]byte(h.Sum(nil))
}

func write[T int8 | int16 | int64 | float32](h hash.Hash, arrays ...[]T) {
	var buffer []byte
	for _, array := range arrays {
		for part := range slices.Chunk(array, 1<<14) {
			buffer, _ = binary.Append(buffer[:0], binary.LittleEndian, part) // cannot fail on these types
			h.Write(buffer)
		}
	}
}
