package occ_test

import (
	"bytes"
	"errors"
	"io"
	"net"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
	"github.com/occ/occ/loss"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/blend"
	"github.com/occ/occ/predictor/ngram"
)

func headerOf(stream []byte) occ.Header {
	return must(must(occ.NewReader(bytes.NewReader(stream))).Header())
}

func TestAWriterUsesTheOldestFormatThatCanSayItsSettings(t *testing.T) {
	old := occ.WithModel(ngram.Default())
	for name, c := range map[string]struct {
		opts   []occ.Option
		format int
	}{
		"default":           {nil, 2},
		"ngram":             {[]occ.Option{old, occ.WithAlpha(0.1), occ.WithMemory(1 << 20), occ.WithLoss()}, 1},
		"a custom model":    {[]occ.Option{occ.WithModel(fakeModel{})}, 1},
		"ngram with a rule": {[]occ.Option{old, occ.WithLoss(loss.WordsOnly())}, 2},
	} {
		h := headerOf(compress(t, story[:50], c.opts...))
		assert.Equal(t, c.format, h.Format, name)
		assert.Equal(t, name == "ngram with a rule", h.Rewritten, name)
	}
}

func TestReadersThatNameTheOldDefaultReadTheNewOne(t *testing.T) {
	onlyNgram := func(refusal predictor.Model, err error) occ.Option {
		return occ.WithModelFunc(func(h occ.Header) (predictor.Model, error) {
			if h.Model == (predictor.Description{Name: "ngram"}) {
				return ngram.Default(), nil
			}
			return refusal, err
		})
	}
	for name, opt := range map[string]occ.Option{
		"no model":                occ.WithCheck(8),
		"WithModel":               occ.WithModel(ngram.Default()),
		"a function of one model": occ.WithModelFunc(func(occ.Header) (predictor.Model, error) { return ngram.Default(), nil }),
		"one that fails":          onlyNgram(nil, errBroken),
		"one that gives none":     onlyNgram(nil, nil),
		"one that gives another":  onlyNgram(fakeModel{}, nil),
	} {
		got, err := decompress(slices.Concat(compress(t, story), compress(t, story, occ.WithModel(ngram.Default()))), opt)
		require.NoError(t, err, name)
		assert.Equal(t, bytes.Repeat(story, 2), got, name)
		withDictionary := compress(t, story, occ.WithModel(must(blend.New(blend.WithDictionary(story)))))
		assert.Error(t, second(decompress(withDictionary, opt)), name)
	}
	assert.ErrorIs(t, second(decompress(compress(t, story), occ.WithModel(fakeModel{}))), occ.ErrModel)
}

func TestConnAnswersInKind(t *testing.T) {
	for want, model := range map[int]predictor.Model{1: ngram.Default(), 2: blend.Default()} {
		rawA, rawB := net.Pipe()
		a, b := must(occ.NewConn(rawA, occ.WithModel(model))), must(occ.NewConn(rawB))
		go func() {
			must(io.Copy(b, b))
			b.Close()
		}()
		go func() { check(t, errors.Join(second(a.Write(story[:99])), a.CloseWrite())) }()
		assert.Equal(t, want, must(a.Header()).Format)
		assert.Equal(t, story[:99], must(io.ReadAll(a)))
	}
}

// A plainModel hides all but the public interfaces of a model and its predictors.
type plainModel struct{ predictor.Model }

func (m plainModel) NewPredictor() (predictor.Predictor, error) {
	p, err := m.Model.NewPredictor()
	return struct{ predictor.Predictor }{p}, err
}

func TestAWrappedBlendIsNeverMisread(t *testing.T) {
	wrapped, text := occ.WithModel(plainModel{blend.Default()}), records(5000, 1)
	stream := compress(t, text, wrapped)
	assert.InEpsilon(t, len(compress(t, text)), len(stream), 0.03, "Predict and Code disagree")
	assert.Equal(t, text, must(decompress(stream, occ.WithModel(blend.Default()))))
	assert.ErrorIs(t, second(decompress(compress(t, text), wrapped)), occ.ErrModel)
}

// conversation has a model-written message in each language, none of them from its primer.
var conversation = []string{
	"We reached the hut before the storm, so please don't worry about us tonight.",
	"Wir haben die Hütte vor dem Sturm erreicht, macht euch heute Nacht keine Sorgen.",
	"Llegamos al refugio antes de la tormenta, así que no os preocupéis esta noche.",
	"On est arrivés au refuge avant l'orage, alors ne vous inquiétez pas ce soir.",
	"Chegamos ao abrigo antes da tempestade, então não se preocupem com a gente hoje.",
	"Siamo arrivati al rifugio prima del temporale, quindi stasera non preoccupatevi.",
	"Dotarliśmy do schroniska przed burzą, więc nie martwcie się o nas dziś wieczorem.",
	"Fırtınadan önce kulübeye ulaştık, bu gece bizi merak etmeyin lütfen.",
	"Мы успели дойти до домика перед грозой, так что сегодня за нас не волнуйтесь.",
	"Ми встигли дійти до будиночка перед грозою, тож сьогодні за нас не хвилюйтеся.",
	"وصلنا إلى الكوخ قبل العاصفة، فلا تقلقوا علينا الليلة.",
	"我们在暴风雨之前到了小屋，今天晚上不用担心我们。",
	"嵐の前に小屋に着いたので、今夜は心配しないでください。",
	"폭풍이 오기 전에 산장에 도착했으니까 오늘 밤은 걱정하지 마세요.",
}

func TestTheSenderPicksTheLanguage(t *testing.T) {
	codec, old := must(occ.NewPacketCodec(occ.WithModel(blend.Default()))), must(occ.NewPacketCodec())
	var text []byte
	packets := 0
	for i, message := range conversation {
		packet := must(codec.Pack([]byte(message)))
		got, _ := unpack(t, codec, packet)
		assert.Equal(t, message, string(got))
		if i > 0 {
			assert.Less(t, len(packet), len(must(old.Pack([]byte(message))))*70/100, message)
		}
		text, packets = append(text, message+"\n"...), packets+len(packet)
	}
	// A conversation that changes its language with each line does about as well.
	assert.Equal(t, text, roundTrip(t, text))
	assert.Less(t, len(compress(t, text)), packets*125/100)
}
