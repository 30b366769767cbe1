package decimal

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// A format is a way to store a float.
type format struct {
	size      uint8 // 4 or 8 bytes; 0 for none
	bigEndian bool
}

var formats = [...]format{{8, true}, {8, false}, {4, true}, {4, false}}

// A grid is the floats of one format that stand for numbers with some decimals.
type grid struct {
	format
	digits uint8 // after the point
	// scaled is set if the floats are an integer times 0.1, 0.01 and so on, as
	// firmware often makes them. That can differ in the last bit from a division.
	scaled bool
}

var (
	powers  = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10}
	inverse = [len(powers)]float64{1, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10}
)

// Only floats between these magnitudes are taken for readings.
const (
	smallest = 1.0 / (1 << 14)
	largest  = 1 << 32
)

// read returns the bits of the float at the start of field.
func (f format) read(field []byte) uint64 {
	switch {
	case f.size == 8 && f.bigEndian:
		return binary.BigEndian.Uint64(field)
	case f.size == 8:
		return binary.LittleEndian.Uint64(field)
	case f.bigEndian:
		return uint64(binary.BigEndian.Uint32(field))
	}
	return uint64(binary.LittleEndian.Uint32(field))
}

// value returns the float with those bits, and whether it may be a reading.
func (f format) value(pattern uint64) (v float64, ok bool) {
	if v = math.Float64frombits(pattern); f.size == 4 {
		v = float64(math.Float32frombits(uint32(pattern)))
	}
	size := math.Abs(v)
	return v, size >= smallest && size <= largest
}

// shift returns how far the byte at an index of the field is from the lowest bit.
func (f format) shift(index uint8) uint {
	if f.bigEndian {
		index = f.size - 1 - index
	}
	return 8 * uint(index)
}

// nearest returns the number of the point that is nearest to v.
func (g grid) nearest(v float64) float64 { return math.Floor(float64(v*powers[g.digits]) + 0.5) }

// pattern returns the bits of point number n.
func (g grid) pattern(n float64) uint64 {
	switch {
	case g.size == 8 && g.scaled:
		return math.Float64bits(float64(n * inverse[g.digits]))
	case g.size == 8:
		return math.Float64bits(n / powers[g.digits])
	case g.scaled:
		return uint64(math.Float32bits(float32(float32(n) * float32(inverse[g.digits]))))
	}
	return uint64(math.Float32bits(float32(n / powers[g.digits])))
}

// spare returns how many bits of the float the point number n leaves redundant.
func (g grid) spare(n float64) int {
	precision := 24
	if g.size == 8 {
		precision = 53
	}
	return precision - bits.Len64(uint64(int64(min(math.Abs(n), 1<<60))))
}

// leastSpare is how many redundant bits make a grid worth using. About one random
// float in 2^leastSpare lies on such a grid by chance.
const leastSpare = 5

// has reports whether a float, given as its value and its bits, is a point of the grid.
func (g grid) has(v float64, pattern uint64) bool {
	n := g.nearest(v)
	return g.spare(n) >= leastSpare && g.pattern(n) == pattern
}

// coarsest returns the grid with the fewest digits, and at least least, that has a float.
func (f format) coarsest(pattern uint64, least uint8) (g grid, spare int) {
	v, ok := f.value(pattern)
	for digits := least; ok && int(digits) < len(powers); digits++ {
		g = grid{format: f, digits: digits}
		n := g.nearest(v)
		if g.spare(n) < leastSpare {
			break
		}
		if g.scaled = g.pattern(n) != pattern; g.pattern(n) == pattern {
			return g, g.spare(n)
		}
	}
	return grid{}, 0
}
