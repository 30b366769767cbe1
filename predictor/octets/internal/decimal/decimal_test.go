package decimal

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/occ/occ/internal/samples"
)

// around returns the window around one byte of a field, between bytes that belong to no float.
func around(field []byte, index int) *Window {
	padding := slices.Repeat([]byte{0x0d}, Reach)
	return (*Window)(slices.Concat(padding, field, padding)[index:])
}

func before(field []byte, index int) (bytes uint64) {
	for _, b := range field[:index] {
		bytes = bytes<<8 | uint64(b)
	}
	return bytes
}

func TestFieldPredictsTheRestOfAFloat(t *testing.T) {
	be, le := binary.BigEndian, binary.LittleEndian
	for name, test := range map[string]struct {
		spell func(n int) []byte
		from  int // the first byte that the earlier ones settle
	}{
		"float64, big-endian": {func(n int) []byte { return be.AppendUint64(nil, math.Float64bits(float64(48123456+n)/1e6)) }, 5},
		"float64, little":     {func(n int) []byte { return le.AppendUint64(nil, math.Float64bits(float64(-21371-n)/1e3)) }, 2},
		"float64, multiplied": {func(n int) []byte { return be.AppendUint64(nil, math.Float64bits(float64(2137+n)*0.01)) }, 4},
		"float32, big-endian": {func(n int) []byte { return be.AppendUint32(nil, math.Float32bits(float32(2137+n)/100)) }, 3},
		"float32, little":     {func(n int) []byte { return le.AppendUint32(nil, math.Float32bits(float32(2137+n)/100)) }, 3},
		"float32, multiplied": {func(n int) []byte { return be.AppendUint32(nil, math.Float32bits(float32(2137+n)*0.01)) }, 3},
	} {
		for index := test.from; index < len(test.spell(0)); index++ {
			t.Run(fmt.Sprint(name, index), func(t *testing.T) {
				var f Field
				var forecast Forecast
				right := 0
				for i := range 140 {
					field := test.spell(3*i + i%5)
					if i >= 40 && f.Record() > 0 && f.Predict(before(field, index), &forecast) && forecast.Best == field[index] {
						right++
					}
					f.Learn(around(field, index), true)
				}
				require.GreaterOrEqual(t, right, 98)
			})
		}
	}
}

func TestFieldSurvivesAnyBytes(t *testing.T) {
	var f Field
	var forecast Forecast
	trusting := 0
	for _, m := range samples.Random(5000, len(Window{}), len(Window{}), 1) {
		f.Learn((*Window)(m), true)
		trusting += min(f.Record(), 1)
	}
	require.Less(t, trusting, 10)

	for i := range 20 {
		f.Learn(around(binary.BigEndian.AppendUint64(nil, math.Float64bits(float64(211+i)/10)), 2), true)
	}
	require.Positive(t, f.Record())
	for _, start := range []uint64{0x7ff8, 0xfff0, 0, 0x7fe0} { // NaN, infinite, zero and huge
		require.False(t, f.Predict(start, &forecast))
	}
}
