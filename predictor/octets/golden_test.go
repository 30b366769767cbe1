package octets

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/internal/samples"
)

// A recorder is a channel that keeps all that would reach the coder.
type recorder []byte

func (r *recorder) Yes(chance uint32, value bool) bool {
	*r = binary.LittleEndian.AppendUint32(*r, chance<<1|uint32(bit(value)))
	return value
}

func (r *recorder) Pick(weights []uint32, total uint64, value int) int {
	*r = binary.LittleEndian.AppendUint64(*r, total<<32|uint64(weights[value]))
	return value
}

// A meddler is a channel that gives the opposite answers, as damaged input might.
type meddler struct{}

func (meddler) Yes(_ uint32, value bool) bool            { return !value }
func (meddler) Pick(_ []uint32, _ uint64, value int) int { return value ^ 1 }

// TestGolden holds every chance of the model to what it is in format 3. The digests
// must never be changed: a model that gives others needs a new name.
func TestGolden(t *testing.T) {
	mixed := samples.Mixed(1)
	for name, test := range map[string]struct {
		memory     int
		dictionary [][]byte
		alone      bool
		messages   [][]byte
		want       string
	}{
		"default":      {memory: defaultMemory, messages: mixed, want: "23d05b8baaafa548"},
		"least memory": {memory: direct.MinMemory, messages: mixed, want: "58378a0574dc8a04"},
		"most memory":  {memory: direct.MaxMemory, messages: mixed[:900], want: "3e69c6e53b76b8d2"},
		"dictionary":   {memory: 1 << 20, dictionary: mixed[:300], messages: mixed[700:900], want: "5aa4db488abaeef7"},
		"packet":       {memory: defaultMemory, dictionary: mixed[:300], alone: true, messages: mixed[700:701], want: "b364dbd0643efb4c"},
	} {
		t.Run(name, func(t *testing.T) {
			f := newModel(test.dictionary).newFramer()
			f.Limit(test.memory)
			if test.alone {
				f.Isolate()
			}
			var r recorder
			send(f, &r, test.messages)
			assert.Equal(t, test.want, fmt.Sprintf("%.8x", sha256.Sum256(r)))
		})
	}
}

// A reader codes a byte again after a time-out, and a sender may never code it at all.
func TestCodingLearnsNothing(t *testing.T) {
	mixed := slices.Concat(samples.Structs(200, 1), samples.Tagged(100, 1), samples.Random(40, 9, 9, 1), samples.Random(3, 250, 600, 1))
	var want, got, after recorder
	plain, retried, silent := defaultModel().newFramer(), defaultModel().newFramer(), defaultModel().newFramer()
	send(plain, &want, mixed)
	for _, m := range mixed {
		retried.CodeLength(meddler{}, len(m))
		retried.Begin(retried.CodeLength(&got, len(m)))
		for _, b := range m {
			retried.Code(&got, b)
			retried.Code(meddler{}, b)
			retried.learn(b)
		}
		silent.study(m)
	}
	assert.True(t, slices.Equal(want, got))

	want = nil
	send(plain, &want, mixed[:20])
	send(silent, &after, mixed[:20])
	assert.True(t, slices.Equal(want, after))
}
