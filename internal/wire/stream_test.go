package wire

import (
	"bytes"
	"hash/crc32"
	"io"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/internal/step"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/blend"
	"github.com/occ/occ/predictor/ngram"
)

var impliedSettings = Settings{Burst: impliedBurst, Check: impliedCheck, Pinned: impliedPinned, Memory: direct.MinMemory}

// flushedStream returns a stream with a frame for each text, and an empty last frame.
func flushedStream(t *testing.T, m predictor.Model, texts ...string) []byte {
	var out bytes.Buffer
	var w Writer
	require.NoError(t, w.Start(&out, m, impliedSettings))
	defer w.Close()
	for _, text := range texts {
		for _, b := range []byte(text) {
			require.NoError(t, w.Put(Token{Symbol: int(b)}))
		}
		require.NoError(t, w.Flush())
	}
	require.NoError(t, w.End())
	return out.Bytes()
}

func headerError(header []byte) error {
	_, err := readHeader(bytes.NewReader(header))
	return err
}

func TestEveryHeaderIsReadBackAndNoChangedOneIs(t *testing.T) {
	longest := Settings{Alpha: 1, Burst: MaxBurst, Check: MaxCheck, Pinned: step.NewClass(func(b byte) bool { return b%2 == 0 }), Rewritten: true, Memory: direct.MaxMemory}
	assert.LessOrEqual(t, len(newHeader(blend.Default(), longest).encode()), MaxHeaderSize)
	for _, s := range []Settings{impliedSettings, longest, {Alpha: 0.25, Burst: 3}} {
		want := newHeader(ngram.Default(), s)
		encoded := want.encode()
		got, err := readHeader(bytes.NewReader(encoded))
		require.NoError(t, err)
		assert.Equal(t, want, got)
		for at := range encoded {
			assert.ErrorIs(t, headerError(encoded[:at]), io.EOF)
			changed := slices.Clone(encoded)
			changed[at] ^= 0x10
			assert.Error(t, headerError(changed), "byte %d", at)
		}
	}
}

func TestUnknownModelsFlagsAndSizesAreANewerVersion(t *testing.T) {
	format1, format2 := newHeader(ngram.Default(), Settings{Check: impliedCheck}).encode(), newHeader(blend.Default(), impliedSettings).encode()
	for name, c := range map[string]struct {
		header []byte
		at     int
		bits   byte
	}{
		"format 1's model": {format1, 4, 0x06},
		"a flag":           {format2, 4, 0x04},
		"a model":          {format2, 5, 0x40},
		"the memory":       {format2, 6, 0x20},
	} {
		header, last := slices.Clone(c.header), len(c.header)-1
		header[c.at] |= c.bits
		assert.ErrorIs(t, headerError(header), ErrDamaged, name)
		header[last] = byte(crc32.ChecksumIEEE(header[:last]))
		assert.ErrorIs(t, headerError(header), ErrVersion, name)
	}
}

func TestTheTableOfModelsMatchesTheEmbeddedOnes(t *testing.T) {
	for _, name := range []string{"ngram", "blend"} {
		m := Embedded(name)()
		fingerprint := m.Fingerprint()
		assert.Equal(t, [4]byte(fingerprint[:]), DefaultFingerprint(name))
		assert.Equal(t, name, predictor.Describe(m).Name)
	}
	assert.Nil(t, Embedded("gpt2"))
}

func TestAFrameIsReadWithoutAByteOfTheNext(t *testing.T) {
	texts := []string{"one\n", "two and", " a half\n"}
	for _, m := range []predictor.Model{ngram.Default(), blend.Default()} {
		src := bytes.NewReader(append(flushedStream(t, m, texts...), "rest"...))
		var r Reader
		r.Reset(src)
		h, err := r.ReadHeader()
		require.NoError(t, err)
		require.NoError(t, r.Start(h, m))
		for _, text := range texts {
			frame, err := r.ReadFrame()
			require.NoError(t, err)
			assert.Equal(t, Frame{Text: []byte(text)}, frame)
		}
		// What is left is the stream's end, which can be recognised without the model.
		require.NoError(t, ReadEnd(src, false))
		assert.Equal(t, len("rest"), src.Len())
	}
}

func TestReadEndTellsAnEndFromText(t *testing.T) {
	empty := flushedStream(t, blend.Default())
	assert.NoError(t, ReadEnd(bytes.NewReader(empty), true))
	for size := range empty {
		assert.ErrorIs(t, ReadEnd(bytes.NewReader(empty[:size]), true), io.EOF)
	}
	assert.ErrorIs(t, ReadEnd(bytes.NewReader(flushedStream(t, blend.Default(), "x")), true), ErrText)
	assert.ErrorIs(t, ReadEnd(bytes.NewReader([]byte("GET /")), true), ErrText)
}

// Watching for headers must not make the buffer grow with the input.
func TestAWatchingReaderBuffersLittle(t *testing.T) {
	m := blend.Default()
	stream := flushedStream(t, m, slices.Repeat([]string{"a line\n"}, 2000)...)
	var r Reader
	r.Reset(bytes.NewReader(slices.Concat(bytes.Repeat([]byte(magic), 10_000), stream)))
	r.Watch(true)
	_, err := r.ReadHeader()
	require.True(t, IsGap(err))
	require.NoError(t, r.Seek())
	assert.LessOrEqual(t, len(r.src.buf), MaxHeaderSize)
	h, err := r.ReadHeader()
	require.NoError(t, err)
	require.NoError(t, r.Start(h, m))
	for frame := (Frame{}); !frame.Last; {
		frame, err = r.ReadFrame()
		require.NoError(t, err)
		require.Less(t, len(r.src.buf), 50)
	}
}

func TestAFlagLearnsItsProbability(t *testing.T) {
	var ch sender
	f := newFlag(2)
	for i := range 8000 {
		f.code(&ch, i%100 == 0)
	}
	assert.InDelta(t, 81, len(ch.Flush()), 8, "the entropy is 0.081 bits a value")
}
