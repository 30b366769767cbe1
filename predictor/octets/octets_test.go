package octets

import (
	"encoding/binary"
	"math"
	"runtime"
	"slices"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/internal/samples"
	"github.com/occ/occ/predictor/predictortest"
)

// A meter is a channel that adds up the bits.
type meter float64

func (m *meter) Yes(chance uint32, value bool) bool {
	m.Pick([]uint32{certain - chance, chance}, certain, bit(value))
	return value
}

func (m *meter) Pick(weights []uint32, total uint64, value int) int {
	*m += meter(math.Log2(float64(total) / float64(weights[value])))
	return value
}

func send(f *framer, ch channel, messages [][]byte) {
	for _, m := range messages {
		f.Begin(f.CodeLength(ch, len(m)))
		for _, b := range m {
			_ = f.Observe(int(f.Code(ch, b)), false) // any byte is a valid symbol
		}
	}
}

// bitsEach returns the mean cost of the messages.
func bitsEach(f *framer, messages [][]byte) float64 {
	var m meter
	send(f, &m, messages)
	return float64(m) / float64(len(messages))
}

func TestKeepsTheContract(t *testing.T) {
	require.NoError(t, predictortest.TestModel(Default()))
	require.Error(t, defaultModel().newFramer().Observe(256, false))
}

// TestLearnsFields compares the cost of each sort of field with the bits of chance that it holds.
func TestLearnsFields(t *testing.T) {
	be, le := binary.BigEndian, binary.LittleEndian
	steps := samples.Random(1000, 1, 1, 1)
	walk := func(i int) (sum int) { // two bits a step
		for _, step := range steps[:i] {
			sum += int(step[0]&3) - 1
		}
		return sum
	}
	for name, test := range map[string]struct {
		field func(i int) []byte
		most  float64
	}{
		"a little-endian clock": {func(i int) []byte { return le.AppendUint32(nil, uint32(1700000000+977*i)) }, 0.1},
		"a big-endian clock":    {func(i int) []byte { return be.AppendUint32(nil, uint32(1700000000+977*i)) }, 0.1},
		"a varint clock":        {func(i int) []byte { return binary.AppendUvarint(nil, uint64(1700000000+977*i)) }, 0.2},
		"a parabola":            {func(i int) []byte { return le.AppendUint32(nil, uint32(37*i*i)) }, 0.2},
		"a walk":                {func(i int) []byte { return be.AppendUint16(nil, uint16(walk(i))) }, 2.4},
		"a decimal float":       {func(i int) []byte { return le.AppendUint64(nil, math.Float64bits(float64(21371+walk(i))/1000)) }, 2.4},
		"a cycle of lengths":    {func(i int) []byte { return make([]byte, []int{3, 300, 3, 7}[i%4]) }, 0.1},
	} {
		var messages [][]byte
		for i := range steps {
			messages = append(messages, append([]byte{0x7e}, test.field(i)...))
		}
		f := defaultModel().newFramer()
		bitsEach(f, messages[:500])
		assert.Less(t, bitsEach(f, messages[500:]), test.most, name)
	}
}

func TestLearnsWholeProtocols(t *testing.T) {
	// A sensor of 3, and steps of 7 and of 9 values. The checksum and the counters are free.
	assert.Less(t, bitsEach(defaultModel().newFramer(), samples.Structs(3000, 1)), 1.2*math.Log2(3*7*9))
	// Steps of 9, 5 and 601 values, and a field in one message of four.
	assert.Less(t, bitsEach(defaultModel().newFramer(), samples.Tagged(3000, 1)), 1.15*(math.Log2(9*5*601)+0.81))
}

func TestRandomMessagesHardlyGrow(t *testing.T) {
	for _, test := range []struct{ n, shortest, longest int }{{500, 0, 3}, {500, 1, 20}, {20, 8, 8}, {300, 50, 50}, {100, 1, 300}, {1, 20000, 20000}} {
		messages := samples.Random(test.n, test.shortest, test.longest, 1)
		size := float64(len(slices.Concat(messages...))) / float64(test.n)
		f := defaultModel().newFramer()
		assert.Less(t, bitsEach(f, messages)/8, 1.02*size+1, test)
	}
}

func TestNoiseEnds(t *testing.T) {
	f := defaultModel().newFramer()
	bitsEach(f, samples.Random(300, 17, 17, 1))
	narrow := samples.Random(1500, 17, 17, 2)
	for _, m := range narrow {
		for i := range m {
			m[i] &= 0x3f // too many values for a sure guess, so only the panel can notice
		}
	}
	bitsEach(f, narrow[:1000])
	require.Less(t, bitsEach(f, narrow[1000:]), 17*6.3)
}

func liveBytes() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestMemoryIsCapped(t *testing.T) {
	require.LessOrEqual(t, int(unsafe.Sizeof(framer{})), fixedMemory)
	messages := slices.Concat(samples.Random(300, 0, 300, 1), samples.Structs(500, 1), [][]byte{make([]byte, direct.MaxMessage)})
	for limit, most := range map[int]int64{0: 1_900_000, direct.MinMemory: 230_000, direct.MaxMemory: maxMemory} {
		before := liveBytes()
		f := defaultModel().newFramer()
		if limit > 0 {
			f.Limit(limit)
		}
		bitsEach(f, messages)
		assert.Less(t, liveBytes()-before, most)
		runtime.KeepAlive(f)
	}
	runtime.KeepAlive(messages)
}

func TestDictionary(t *testing.T) {
	messages := samples.Structs(320, 1)
	m, err := New(WithDictionary(messages[:300]))
	require.NoError(t, err)
	warm, cold := m.(*model).newFramer(), defaultModel().newFramer()
	bitsEach(cold, messages[:300])
	want := bitsEach(cold, messages[300:])
	require.Equal(t, want, bitsEach(warm, messages[300:]), "a stream goes on from the dictionary")
	warm.Restart()
	require.Equal(t, want, bitsEach(warm, messages[300:]), "and leaves it as it was")

	fingerprint := func(messages ...[]byte) [32]byte {
		m, err := New(WithDictionary(messages))
		require.NoError(t, err)
		return m.Fingerprint()
	}
	assert.NotEqual(t, fingerprint([]byte{1}, []byte{2}), fingerprint([]byte{1, 2}))
	assert.Equal(t, fingerprint([]byte{1}), fingerprint(nil, []byte{1}))

	for words, option := range map[string]Option{
		"is nil":    nil,
		"is empty":  WithDictionary([][]byte{nil}),
		"message 2": WithDictionary([][]byte{{1}, make([]byte, direct.MaxMessage+1)}),
		"in all":    WithDictionary(slices.Repeat([][]byte{make([]byte, 1024)}, 1025)),
	} {
		_, err := New(option)
		assert.ErrorContains(t, err, words)
	}
}

func BenchmarkCode(b *testing.B) {
	messages := slices.Concat(samples.Structs(2000, 1), samples.Tagged(2000, 1))
	b.SetBytes(int64(len(slices.Concat(messages...))))
	f := defaultModel().newFramer()
	for b.Loop() {
		f.Restart()
		send(f, new(pathWeight), messages)
	}
}
