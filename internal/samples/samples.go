// Package samples makes seeded binary messages for tests. The golden files of the
// model octets were made from them, so what they return must never change.
package samples

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"slices"
)

// A source gives the same numbers on every platform and in every version of Go.
type source struct{ *rand.PCG }

func newSource(seed uint64) source { return source{rand.NewPCG(seed, 22)} }

func (s source) below(n int) int { return int(s.Uint64() >> 32 * uint64(n) >> 32) }

// step returns a number from -n to n.
func (s source) step(n int) int { return s.below(2*n+1) - n }

// Structs returns messages of three sensors. Each has a sequence number, the
// sensor's address, a little-endian time, two readings and a CRC-32.
func Structs(n int, seed uint64) (messages [][]byte) {
	s := newSource(seed)
	levels, counts := [3]int{200, 4000, 30000}, [3]int{}
	for i := range n {
		sensor := s.below(len(levels))
		levels[sensor] += s.step(3)
		counts[sensor] += 1000 + s.step(4)
		m := binary.LittleEndian.AppendUint32([]byte{0xa5, byte(i), byte(sensor + 1)}, uint32(1700000000+60*i))
		m = binary.BigEndian.AppendUint16(m, uint16(levels[sensor]))
		m = binary.LittleEndian.AppendUint32(m, uint32(counts[sensor]))
		messages = append(messages, binary.LittleEndian.AppendUint32(m, crc32.ChecksumIEEE(m[1:])))
	}
	return messages
}

// Tagged returns messages whose fields move: each has a tag, may be left out, and
// is a varint, a little-endian float32 or a big-endian float64 of a decimal number.
func Tagged(n int, seed uint64) (messages [][]byte) {
	s := newSource(seed)
	wind, temperature, latitude := 120, 215, 48123456
	for range n {
		wind, temperature, latitude = max(wind+s.step(4), 0), temperature+s.step(2), latitude+s.step(300)
		m := binary.AppendUvarint([]byte{0x08}, uint64(wind))
		if s.below(4) == 0 {
			m = append(m, 0x12, 4, 'r', 'a', 'i', 'n')
		}
		m = binary.LittleEndian.AppendUint32(append(m, 0x1d), math.Float32bits(float32(float64(temperature)/10)))
		m = binary.BigEndian.AppendUint64(append(m, "\x63lat\xfb"...), math.Float64bits(float64(latitude)/1e6))
		messages = append(messages, m)
	}
	return messages
}

// Random returns messages of random bytes, with lengths from shortest to longest.
func Random(n, shortest, longest int, seed uint64) (messages [][]byte) {
	s := newSource(seed)
	for range n {
		m := make([]byte, shortest+s.below(longest-shortest+1))
		for i := range m {
			m[i] = byte(s.below(256))
		}
		messages = append(messages, m)
	}
	return messages
}

// Mixed returns 67 kB of messages of all sorts: first two protocols by turns,
// and then noise, floats that are no readings, and empty and long messages.
func Mixed(seed uint64) (messages [][]byte) {
	structs, tagged, s := Structs(1200, seed), Tagged(600, seed), newSource(seed)
	for len(structs) > 0 && len(tagged) > 0 {
		from := []*[][]byte{&structs, &structs, &tagged}[s.below(3)]
		messages, *from = append(messages, (*from)[0]), (*from)[1:]
	}
	for i, noise := range Random(400, 6, 6, seed) {
		pattern := math.Float32bits(float32(float32(i*i%700-350) * 0.1))
		if i%16 == 0 {
			pattern = []uint32{0x7fc00000, 0xff800000, 0x80000000, 1, 0x7f7fffff}[i%5] // NaN, -Inf, -0 and the extremes
		}
		messages = append(messages, append(binary.BigEndian.AppendUint32(noise, pattern), byte(i/300)))
	}
	return slices.Concat(messages, Random(60, 0, 400, seed), make([][]byte, 10), [][]byte{slices.Concat(messages[:1000]...)})
}
