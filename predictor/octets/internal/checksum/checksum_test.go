package checksum

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/occ/occ/internal/samples"
)

// crc returns a CRC in the usual parameters, computed bit by bit.
func crc(width int, polynomial, initial, final uint32, reflected bool) func([]byte) uint32 {
	return func(data []byte) uint32 {
		r := initial << (32 - width)
		for _, b := range data {
			if reflected {
				b = bits.Reverse8(b)
			}
			r ^= uint32(b) << 24
			for range 8 {
				r = r<<1 ^ polynomial<<(32-width)*(r>>31)
			}
		}
		if reflected {
			return bits.Reverse32(r) ^ final
		}
		return r>>(32-width) ^ final
	}
}

func fold(step func(r, b uint32) uint32) func([]byte) uint32 {
	return func(data []byte) (r uint32) {
		for _, b := range data {
			r = step(r, uint32(b))
		}
		return r
	}
}

var x25 = crc(16, 0x1021, 0xffff, 0xffff, true)

var references = map[string]struct {
	size int
	sum  func([]byte) uint32
}{
	"CRC-32":    {4, crc(32, 0x04c11db7, 0xffffffff, 0xffffffff, true)},
	"MPEG-2":    {4, crc(32, 0x04c11db7, 0xffffffff, 0, false)},
	"CRC-32C":   {4, crc(32, 0x1edc6f41, 0xffffffff, 0xffffffff, true)},
	"CRC-24Q":   {3, crc(24, 0x864cfb, 0, 0, false)},
	"Mode S":    {3, crc(24, 0xfff409, 0, 0, false)},
	"X.25":      {2, x25},
	"salted":    {2, func(data []byte) uint32 { return x25(append(slices.Clone(data), 39)) }},
	"CCITT":     {2, crc(16, 0x1021, 0xffff, 0, false)},
	"Modbus":    {2, crc(16, 0x8005, 0xffff, 0, true)},
	"UMTS":      {2, crc(16, 0x8005, 0, 0, false)},
	"DNP3":      {2, crc(16, 0x3d65, 0, 0xffff, true)},
	"M-Bus":     {2, crc(16, 0x3d65, 0, 0xffff, false)},
	"Fletcher":  {2, fold(func(r, b uint32) uint32 { return (r>>8+r+b)&0xff<<8 | (r+b)&0xff })},
	"sum16":     {2, fold(func(r, b uint32) uint32 { return r + b })},
	"negated16": {2, fold(func(r, b uint32) uint32 { return r - b })},
	"SMBus":     {1, crc(8, 0x07, 0, 0, false)},
	"Sensirion": {1, crc(8, 0x31, 0xff, 0, false)},
	"1-Wire":    {1, crc(8, 0x31, 0, 0, true)},
	"J1850":     {1, crc(8, 0x1d, 0xff, 0xff, false)},
	"DVB-S2":    {1, crc(8, 0xd5, 0, 0, false)},
	"XOR":       {1, fold(func(r, b uint32) uint32 { return r ^ b })},
	"sum8":      {1, fold(func(r, b uint32) uint32 { return r + b })},
	"negated8":  {1, fold(func(r, b uint32) uint32 { return r - b })},
}

func TestFinderPredictsEachAlgorithm(t *testing.T) {
	require.Equal(t, uint32(0x906e), x25([]byte("123456789")), "the published check value")
	require.Len(t, references, len(algorithms))
	for name, reference := range references {
		for _, layout := range []struct {
			start     int
			tail      string
			bigEndian bool
		}{{0, "", false}, {1, "\x7e", true}, {11, "\r\n", false}} {
			t.Run(fmt.Sprint(name, layout), func(t *testing.T) {
				var f Finder
				var earlier []byte
				for i, body := range samples.Random(20, 24, 24, 1) {
					trailer := binary.LittleEndian.AppendUint32(nil, reference.sum(body[layout.start:]))[:reference.size]
					if layout.bigEndian {
						slices.Reverse(trailer)
					}
					message := slices.Concat(body, trailer, []byte(layout.tail))
					if i >= 8 {
						offset, size := f.Place(len(message))
						require.Equal(t, []int{len(body), len(trailer)}, []int{offset, size})
						require.Equal(t, read(trailer, false), f.Predict(body, earlier))
					}
					if i > 0 {
						f.Learn(message, earlier)
					}
					earlier = message
				}
			})
		}
	}
}

func TestFinderFindsNoneWhereThereIsNone(t *testing.T) {
	var f Finder
	messages := samples.Random(3000, 16, 16, 1)
	for i := 1; i < len(messages); i++ {
		f.Learn(messages[i], messages[i-1])
	}
	_, size := f.Place(16)
	require.Zero(t, size)
}

func TestFinderFollowsAChange(t *testing.T) {
	var f Finder
	earlier := make([]byte, 18)
	for i, body := range samples.Random(3000, 16, 16, 1) {
		sum := references[[]string{"X.25", "Modbus"}[min(i/500, 1)]].sum
		message := binary.LittleEndian.AppendUint16(body, uint16(sum(body)))
		if i == 499 || i == 2999 {
			require.Equal(t, sum(body), f.Predict(body, earlier))
		}
		f.Learn(message, earlier)
		earlier = message
	}
}
