package send_test

import (
	"bytes"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/blend"
	"github.com/occ/occ/predictor/ngram"
)

func newCodec(t *testing.T, m predictor.Model, alpha float64) *occ.PacketCodec {
	codec, err := occ.NewPacketCodec(occ.WithModel(m), occ.WithAlpha(alpha))
	require.NoError(t, err)
	return codec
}

func pack(t *testing.T, codec *occ.PacketCodec, message []byte) []byte {
	packet, err := codec.Pack(message)
	require.NoError(t, err)
	return packet
}

func TestGuessesDoNotFavourTheStartOfAMessage(t *testing.T) {
	text := bytes.ReplaceAll(readStory(t), []byte("\n"), []byte(" "))
	for _, m := range []predictor.Model{ngram.Default(), blend.Default()} {
		exact, codec := newCodec(t, m, 0), newCodec(t, m, 0.5)
		var firstThird, rest float64
		for _, word := range regexp.MustCompile(`[A-Z][a-z]`).FindAllIndex(text[:len(text)-75], -1) {
			message := text[word[0]:][:75]
			packets := [][]byte{pack(t, codec, message)}
			if packet, err := codec.Fit(message, len(pack(t, exact, message))*85/100); err == nil {
				packets = append(packets, packet)
			}
			for _, packet := range packets {
				_, guesses, err := codec.Unpack(packet)
				require.NoError(t, err)
				for _, g := range guesses {
					if g.Start < 25 {
						firstThird++
					} else {
						rest++
					}
				}
			}
		}
		assert.Greater(t, rest, 500.0)
		assert.Less(t, firstThird, 1.5*rest/2)
	}
}

// A passCounter counts the predictors that it makes, one for each pass over a message.
type passCounter struct {
	predictor.Model
	passes int
}

func (m *passCounter) NewPredictor() (predictor.Predictor, error) {
	m.passes++
	p, err := m.Model.NewPredictor()
	return struct{ predictor.Predictor }{p}, err // the wrapper prevents its reuse
}

func TestFitMakesABoundedNumberOfPasses(t *testing.T) {
	model, message := &passCounter{Model: ngram.Default()}, readStory(t)
	size := len(pack(t, newCodec(t, ngram.Default(), 0), message)) * 9 / 10
	_, err := newCodec(t, model, 0.5).Fit(message, size)
	require.NoError(t, err)
	assert.Less(t, model.passes, 60)
}

func TestFitWithoutLossGivesOnlyTheSize(t *testing.T) {
	_, err := newCodec(t, ngram.Default(), 0).Fit(readStory(t)[:200], 11)
	require.ErrorIs(t, err, occ.ErrNoFit)
	assert.Regexp(t, `in 11 bytes: it takes \d+$`, err.Error())
}
