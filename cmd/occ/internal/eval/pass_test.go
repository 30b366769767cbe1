package eval

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
	"github.com/occ/occ/coder"
	"github.com/occ/occ/internal/tinyllm"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/gpt2"
	"github.com/occ/occ/predictor/ngram"
)

// Both texts are model-written.
const (
	prose = `The ferry left at seven, as it did on every morning that the river allowed.
By the time it reached the far bank the mist had lifted, and the baker, who always
stood at the rail, could see that the market was already half built. He had forty
loaves, a crate of buns and no wish to carry any of them home. The woman who sold
eggs had taken his corner again. He thought of saying so, and then he thought of
the winter when she had lent him her cart, and he set up his table by the pump.
`
	chat = `omg r u there?? bus is l8 again lol
k. gimme 5, gotta find my keys >_<
nvm, FOUND em!! c u @ the usual spot
thx :) btw did u txt Zoë abt 2moro?
`
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func tinyModel(t *testing.T) predictor.Model {
	for _, name := range []string{"HOME", "XDG_CACHE_HOME", "LocalAppData"} {
		t.Setenv(name, t.TempDir())
	}
	m := must(gpt2.Open(t.Context(), tinyllm.Folder(t, tinyllm.Options{Seed: 1}), gpt2.WithEngine(gpt2.Native)))
	t.Cleanup(func() { m.Close() })
	return m
}

func segmentOf(m predictor.Model, text string) *segment {
	return must(readSegments(strings.NewReader(text), m.Tokenizer(), 1, len(text)))[0]
}

func runPass(m predictor.Model, p pass, seg *segment) *trace {
	return must(p.run(m, seg, func(int) error { return nil }))
}

// A receiver decodes one symbol from a slot or, if it is asynchronous, from the joined bits.
type receiver func(slot coder.Codeword, joined coder.BitReader) (int, error)

func newReceiver(p pass, c code, source predictor.Predictor) receiver {
	switch p.kind {
	case thresholdKind:
		book := &thresholdEncoder{source: source, threshold: p.setting, alpha: p.alpha, async: c == async}
		return func(slot coder.Codeword, joined coder.BitReader) (int, error) {
			guess, index := must(book.build()), len(book.members)
			if c == async {
				index = must(book.huffman.Read(joined))
			} else if slot.Len > 0 {
				index = must(book.huffman.Decode(slot))
			}
			if index == len(book.members) {
				return guess, source.Observe(guess, true)
			}
			return book.members[index], source.Observe(book.members[index], false)
		}
	case dropoutKind:
		// Between dropouts this is the library's lossless code, and their places come from the seed.
		drops := dropouts(p.seed, p.alpha, 1000)
		lossless := must(occ.NewDecoder(source, occ.WithPaperRules()))
		return func(_ coder.Codeword, joined coder.BitReader) (int, error) {
			dropped := drops[0]
			if drops = drops[1:]; !dropped {
				symbol, _, err := lossless.DecodeFrom(joined)
				return symbol, err
			}
			weights := must(source.Predict())
			guess := slices.Index(weights, slices.Max(weights))
			return guess, source.Observe(guess, true)
		}
	}
	d := must(occ.NewDecoder(source, p.options(c)...))
	return func(slot coder.Codeword, joined coder.BitReader) (symbol int, err error) {
		if c == async {
			symbol, _, err = d.DecodeFrom(joined)
		} else {
			symbol, _, err = d.Decode(slot)
		}
		return symbol, err
	}
}

// TestCodewordsDecode holds each figure of a result against a reader that has only the codewords.
func TestCodewordsDecode(t *testing.T) {
	passes := []pass{
		{kind: losslessKind},
		{kind: onlineKind, alpha: 0.3},
		{kind: onlineKind, alpha: 1},
		{kind: levelKind, alpha: 0.3, setting: 0.25},
		{kind: thresholdKind, alpha: 0.3, setting: 0.003},
		{kind: thresholdKind, alpha: 1, setting: 2},
		{kind: dropoutKind, alpha: 0.3, seed: [2]uint64{1, 2}},
	}
	for name, m := range map[string]predictor.Model{"ngram": ngram.Default(), "gpt2": tinyModel(t)} {
		for _, p := range passes {
			t.Run(name+"/"+p.String(), func(t *testing.T) {
				seg := segmentOf(m, prose)
				tr := runPass(m, p, seg)
				r := p.summarize(tr)
				if (r.Wrong > 0) != (p.alpha > 0) || r.Wrong > len(r.Outages) {
					t.Errorf("%d symbols are wrong, with %d outages", r.Wrong, len(r.Outages))
				}
				if p.kind == losslessKind {
					tr.words[async] = tr.words[synchro]
				}
				for c, words := range tr.words {
					var joined coder.BitBuffer
					for _, word := range words {
						joined.Append(word)
					}
					if joined.Len() != r.Bits[c] {
						t.Errorf("%s: sent %d bits, counted %d", c, joined.Len(), r.Bits[c])
					}
					source := must(m.NewPredictor())
					defer predictor.Close(source)
					receive, wrong := newReceiver(p, c, source), 0
					for i, word := range words {
						if must(receive(word, &joined)) == seg.symbols[i] {
							continue
						}
						if wrong++; !slices.Contains(r.Outages, i) {
							t.Fatalf("%s: symbol %d is wrong but no outage", c, i)
						}
					}
					if len(words) != len(seg.symbols) || wrong != r.Wrong {
						t.Errorf("%s: %d of %d symbols are wrong, counted %d of %d", c, wrong, len(words), r.Wrong, r.Symbols)
					}
				}
			})
		}
	}
}

func TestStreamDecodes(t *testing.T) {
	for _, m := range []predictor.Model{ngram.Default(), must(ngram.New(ngram.WithBase(tinyModel(t))))} {
		for _, alpha := range []float64{0, 0.3} {
			p, seg := pass{kind: streamKind, alpha: alpha}, segmentOf(m, strings.ReplaceAll(prose+chat, "\n", "\r\r\n"))
			tr := runPass(m, p, seg)
			r := p.summarize(tr)

			var direct bytes.Buffer
			w := must(occ.NewWriter(&direct, occ.WithModel(m), occ.WithAlpha(alpha)))
			must(w.Write(seg.text))
			require.NoError(t, w.Close())
			require.Equal(t, direct.Bytes(), tr.stream)
			require.Equal(t, 8*direct.Len(), r.Bits[rangeCoded])
			var got []int
			reader := must(occ.NewReader(&direct, occ.WithModel(watchedModel{m, func(symbol int, _ bool) error {
				got = append(got, symbol)
				return nil
			}})))
			if text := must(io.ReadAll(reader)); bytes.Equal(text, seg.text) != (alpha == 0) || (r.Wrong == 0) != (alpha == 0) {
				t.Errorf("alpha %v: %d symbols are wrong in %q", alpha, r.Wrong, text)
			}
			assert.Equal(t, got, tr.received)
			assert.Len(t, r.Outages, int(reader.Stats().Guesses))
			assert.LessOrEqual(t, r.Wrong, len(r.Outages))
		}
	}
}

// The baseline must code a set just as the library does, or the comparison is not fair.
func TestThresholdCodesLikeTheLibrary(t *testing.T) {
	m := ngram.Default()
	seg := segmentOf(m, prose)
	own := runPass(m, pass{kind: thresholdKind, alpha: 0.3}, seg)
	library := runPass(m, pass{kind: levelKind, alpha: 0.3}, seg)
	for _, c := range []code{async, synchro} {
		if !slices.Equal(own.words[c], library.words[c]) {
			t.Errorf("%s: the codewords of the whole alphabet differ", c)
		}
	}
}

// A spy is a model that counts what is asked of its predictors.
type spy struct {
	predictor.Model
	open, predictions, unexpected atomic.Int64
	failAfter                     int64 // predictions, unless 0
}

var errSpy = errors.New("the model has failed")

type spyPredictor struct {
	predictor.Predictor
	spy  *spy
	hint []int
}

func (s *spy) NewPredictor() (predictor.Predictor, error) {
	s.open.Add(1)
	return &spyPredictor{Predictor: must(s.Model.NewPredictor()), spy: s}, nil
}

func (p *spyPredictor) Predict() ([]uint32, error) {
	if n := p.spy.predictions.Add(1); p.spy.failAfter > 0 && n > p.spy.failAfter {
		return nil, errSpy
	}
	return p.Predictor.Predict()
}

func (p *spyPredictor) Observe(symbol int, guessed bool) error {
	if !guessed && (len(p.hint) == 0 || p.hint[0] != symbol) {
		p.spy.unexpected.Add(1)
	}
	p.hint = p.hint[min(1, len(p.hint)):]
	return p.Predictor.Observe(symbol, guessed)
}

func (p *spyPredictor) Expect(symbols []int) { p.hint = slices.Clone(symbols) }

func (p *spyPredictor) Close() error {
	p.spy.open.Add(-1)
	return nil
}

func TestPassSparesTheModel(t *testing.T) {
	for _, k := range []kind{losslessKind, onlineKind, levelKind, thresholdKind, dropoutKind, streamKind} {
		m, p := &spy{Model: ngram.Default()}, pass{kind: k, alpha: 0.2, setting: 0.05}
		if k == losslessKind {
			p.alpha = 0
		}
		runPass(m, p, segmentOf(m, prose))
		// A hint voids the weights, so the lossless pass asks twice for its first.
		assert.LessOrEqual(t, m.predictions.Load(), int64(len(prose))+1, "%v: predictions", p)
		assert.Zero(t, m.unexpected.Load(), "%v: predictions with no hint", p)
		assert.Zero(t, m.open.Load(), "%v: predictors left open", p)
	}
}
