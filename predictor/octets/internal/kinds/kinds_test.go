package kinds

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/occ/occ/internal/samples"
)

func samplesOf(messages [][]byte) []Sample {
	all := make([]Sample, len(messages))
	for i, m := range messages {
		copy(all[i][:], m)
	}
	return all
}

func TestChoose(t *testing.T) {
	const address Keys = 1 << 2
	structs := samplesOf(samples.Structs(MaxSamples, 1))
	assert.Equal(t, address, Choose(structs, 13, 0), "the address, and not the sequence number or the time")
	assert.Equal(t, address, Choose(structs, 13, 1<<1), "a bad key is given up")
	assert.Equal(t, address|1, Choose(structs, 13, address|1), "keys that do as well stay")
	assert.Zero(t, Choose(samplesOf(samples.Random(MaxSamples, 60, 60, 1)), 60, 0))
	assert.Zero(t, Choose(structs, 0, 0))
}

func TestChooseFindsTwoKeys(t *testing.T) {
	bodies := samples.Random(4, 20, 20, 1)
	var messages [][]byte
	for _, m := range samples.Random(200, 6, 6, 2) {
		m[1], m[5] = m[1]&1, m[5]&1
		messages = append(messages, slices.Concat(m, make([]byte, Head), bodies[2*m[1]+m[5]]))
	}
	assert.Equal(t, Keys(1<<1|1<<5), Choose(samplesOf(messages), 26+Head, 0))
}
