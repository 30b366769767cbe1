package occ_test

import (
	"bytes"
	"errors"
	"regexp"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/blend"
	"github.com/occ/occ/predictor/ngram"
)

func unpack(t testing.TB, codec *occ.PacketCodec, packet []byte) ([]byte, []occ.Span) {
	t.Helper()
	message, guesses, err := codec.Unpack(packet)
	check(t, err)
	return message, guesses
}

func TestPacketsRoundTripAndBarelyGrow(t *testing.T) {
	messages := [][]byte{{}, {0}, {0xff}, []byte("\n"), []byte("a\n\n"), []byte("a\r\nb\r"), []byte("Привет 🙂"), story[:200], make([]byte, 300)}
	for n := range 20 {
		messages = append(messages, noise(400)[n*n:][:n])
	}
	eachModel(t, func(t *testing.T, model occ.Option) {
		for _, bits := range []int{0, 5, 8, 32} {
			codec := must(occ.NewPacketCodec(model, occ.WithCheck(bits)))
			for _, message := range messages {
				packet := must(codec.Pack(message))
				got, guesses := unpack(t, codec, packet)
				assert.Equal(t, string(message), string(got))
				assert.Nil(t, guesses)
				assert.LessOrEqual(t, len(packet), len(message)+1+(bits+7)/8, "%q", message)
			}
		}
	})
}

func TestLossyPackets(t *testing.T) {
	keep := regexp.MustCompile(`cairn|soup`)
	for _, alpha := range []float64{0.01, 0.1, 0.3, 1} {
		codec := must(occ.NewPacketCodec(occ.WithAlpha(alpha), occ.WithKeep(keep)))
		lossless, marking := must(occ.NewPacketCodec()), must(occ.NewPacketCodec(occ.WithPlaceholder("\x00")))
		saved := 0
		for message := range bytes.Lines(story) {
			packet := must(codec.Pack(message))
			saved += len(must(lossless.Pack(message))) - len(packet)
			got, guesses := unpack(t, marking, packet)
			want := slices.Clone(message)
			for _, g := range guesses {
				want[g.Start] = 0
			}
			assert.Equal(t, string(want), string(got))
			assert.LessOrEqual(t, len(guesses), int(alpha*float64(len(message))))
			assert.Equal(t, pinnedOnly(message), pinnedOnly(bytes.ReplaceAll(got, []byte{0}, nil)))
			assert.Equal(t, keep.Find(message), keep.Find(got))
		}
		if saved < 0 || alpha >= 0.1 && saved == 0 {
			t.Errorf("alpha %v saved %d bytes", alpha, saved)
		}
	}
}

func TestFit(t *testing.T) {
	message := story[:150]
	eachModel(t, func(t *testing.T, model occ.Option) {
		codec := must(occ.NewPacketCodec(model, occ.WithAlpha(0.5)))
		lossless, smallest := len(must(must(occ.NewPacketCodec(model)).Pack(message))), len(must(codec.Pack(message)))
		if smallest >= lossless {
			t.Fatalf("loss saves nothing: %d and %d bytes", smallest, lossless)
		}
		before := 0
		for size := lossless + 1; size >= smallest; size -= 1 + (lossless-size)/4 {
			packet := must(codec.Fit(message, size))
			got, guesses := unpack(t, codec, packet)
			require.LessOrEqual(t, len(packet), size)
			require.GreaterOrEqual(t, len(guesses), before, "guesses in %d bytes", size)
			require.Equal(t, size >= lossless, len(guesses) == 0, "whether %d bytes need no guess", size)
			if size >= lossless {
				require.Equal(t, message, got)
			}
			before = len(guesses)
		}
		must(codec.Fit(message, smallest))
		if _, err := codec.Fit(message, 3); !errors.Is(err, occ.ErrNoFit) {
			t.Errorf("got %v, want ErrNoFit", err)
		}
	})
}

func TestAnotherDictionaryFailsThePacketsCheck(t *testing.T) {
	for name, models := range map[string][2]predictor.Model{
		"ngram": {ngram.Default(), must(ngram.New(ngram.WithDictionary([]byte("other\n"))))},
		"blend": {blend.Default(), must(blend.New(blend.WithDictionary([]byte("other\n"))))},
	} {
		codec := must(occ.NewPacketCodec(occ.WithModel(models[0]), occ.WithCheck(20)))
		other := must(occ.NewPacketCodec(occ.WithModel(models[1]), occ.WithCheck(20)))
		for _, message := range slices.AppendSeq([][]byte{noise(20)}, bytes.Lines(prose(3000))) {
			assert.ErrorIs(t, third(other.Unpack(must(codec.Pack(message)))), occ.ErrDamaged, name)
		}
	}
}

func TestPacketSizeLimit(t *testing.T) {
	codec, strict := must(occ.NewPacketCodec()), must(occ.NewPacketCodec(occ.WithMaxOutput(99)))
	for _, message := range [][]byte{story[:100], noise(100)} {
		_, packErr := strict.Pack(message)
		_, _, unpackErr := strict.Unpack(must(codec.Pack(message)))
		if !errors.Is(packErr, occ.ErrTooLarge) || !errors.Is(unpackErr, occ.ErrTooLarge) {
			t.Errorf("Pack gave %v, and Unpack %v", packErr, unpackErr)
		}
		unpack(t, strict, must(strict.Pack(message[:99])))
	}
}

func TestPacketsAreIndependent(t *testing.T) {
	dictionary := ngram.WithDictionary(story[500:])
	for _, model := range []predictor.Model{must(blend.New(blend.WithDictionary(records(2000, 1)))), must(ngram.New(dictionary)), must(ngram.New(dictionary, ngram.WithBase(tinyGPT2(t))))} {
		codec := must(occ.NewPacketCodec(occ.WithModel(model), occ.WithAlpha(0.1)))
		var group sync.WaitGroup
		for message := range slices.Chunk(story[:400], 50) {
			want := must(codec.Pack(message))
			group.Go(func() {
				got, err := codec.Pack(message)
				assert.NoError(t, err)
				assert.Equal(t, want, got)
				_, _, err = codec.Unpack(want)
				assert.NoError(t, err)
			})
		}
		group.Wait()
	}
}

func FuzzUnpack(f *testing.F) {
	const limit = 2000
	var codecs []*occ.PacketCodec
	for _, model := range []predictor.Model{ngram.Default(), blend.Default(), must(blend.New(blend.WithDictionary(records(5000, 0))))} {
		codec := must(occ.NewPacketCodec(occ.WithModel(model), occ.WithAlpha(0.3), occ.WithCheck(0), occ.WithMaxOutput(limit)))
		for _, seed := range [][]byte{nil, {0}, {0xff}, {0xfe, 0xff, 0xff}, noise(30), must(codec.Pack(story[:100])), must(codec.Pack(records(200, 0)))} {
			f.Add(seed, uint8(len(codecs)))
		}
		codecs = append(codecs, codec)
	}
	f.Fuzz(func(t *testing.T, packet []byte, codec uint8) {
		if got, _, err := codecs[int(codec)%len(codecs)].Unpack(packet); len(got) > limit || err != nil && len(kinds(err)) != 1 {
			t.Errorf("%d bytes and %v", len(got), err)
		}
	})
}
