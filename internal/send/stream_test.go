package send_test

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
	"github.com/occ/occ/predictor/ngram"
)

// The sender's choices show only in the output, so these tests drive the package through package occ.

func readStory(t *testing.T) []byte {
	story, err := os.ReadFile("../../testdata/story.txt")
	require.NoError(t, err)
	return story
}

func randomBytes(n int) []byte {
	p := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(p) // never fails
	return p
}

// streamSize returns the size of a stream with a flush between the pieces, and
// checks that it decodes.
func streamSize(t *testing.T, pieces [][]byte, opts ...occ.Option) int {
	t.Helper()
	var out bytes.Buffer
	w, err := occ.NewWriter(&out, opts...)
	require.NoError(t, err)
	for _, piece := range pieces {
		require.NoError(t, w.Flush())
		_, err = w.Write(piece)
		require.NoError(t, err)
	}
	require.NoError(t, w.Close())
	size := out.Len()
	r, err := occ.NewReader(&out)
	require.NoError(t, err)
	got, err := io.ReadAll(r)
	require.NoError(t, err)
	require.True(t, bytes.Equal(slices.Concat(pieces...), got))
	return size
}

func joinedSize(t *testing.T, pieces ...[]byte) int {
	t.Helper()
	return streamSize(t, [][]byte{slices.Concat(pieces...)})
}

func TestNoiseIsStored(t *testing.T) {
	text, random := bytes.Repeat(readStory(t), 7)[:8192], randomBytes(100_000)
	assert.Less(t, joinedSize(t, random[:20_000]), 20_052)
	assert.Less(t, joinedSize(t, text, random, text), joinedSize(t, text, text)+len(random)*1002/1000)
	assert.Less(t, joinedSize(t, bytes.Repeat(random[:1000], 50)), 5000, "noise that repeats was stored")
}

func TestShortPiecesOfCiphertextCostOnlyTheirFrames(t *testing.T) {
	pieces := slices.Collect(slices.Chunk(randomBytes(20_000), 100))
	for _, alpha := range []float64{0, 0.5} {
		assert.Less(t, streamSize(t, pieces, occ.WithAlpha(alpha)), 20_000+5*len(pieces))
	}
}

func TestShortBinaryMessagesAreNotTakenForNoise(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	messages := make([][]byte, 1000)
	for i := range messages { // a timestamp, and nine readings whose low bytes are random
		messages[i] = binary.LittleEndian.AppendUint32(nil, uint32(1e9+1000*i))
		for axis := range 9 {
			reading := float32(math.Pow(-3, float64(axis)) * (1 + rng.NormFloat64()/2000))
			messages[i] = binary.LittleEndian.AppendUint32(messages[i], math.Float32bits(reading))
		}
	}
	unflushed := joinedSize(t, messages...)
	require.Less(t, unflushed, 32*len(messages))
	assert.Less(t, streamSize(t, messages)-unflushed, len(messages)*5/2)
}

func TestLanguagesWithNoPrimerAreNoWorseThanWithNgram(t *testing.T) {
	text := []byte(`We zijn voor de storm bij de hut aangekomen, dus maak je vanavond geen zorgen.
Morgen lopen we verder naar het meer als het weer een beetje meezit.
Ehdimme mökille ennen myrskyä, joten älkää olko meistä huolissanne tänä iltana.
Huomenna jatkamme järvelle, jos sää vain sallii.
ok see you tomorrow, и не забудь ключи please
`)
	assert.Less(t, joinedSize(t, text), streamSize(t, [][]byte{text}, occ.WithModel(ngram.Default()))*102/100)
}
