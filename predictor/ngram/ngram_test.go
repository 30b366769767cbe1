package ngram

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/occ/occ/internal/primer"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/predictortest"
	"github.com/occ/occ/tokenizer"
)

func build(t *testing.T, opts ...Option) *Model {
	t.Helper()
	m, err := New(opts...)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// weigh returns the weights after the text, and what the text cost in bits.
func weigh(t *testing.T, m *Model, text string) (weights []uint32, bits float64) {
	t.Helper()
	p, err := m.NewPredictor()
	for i := 0; err == nil; i++ {
		if weights, err = p.Predict(); err == nil && i == len(text) {
			return weights, bits
		} else if err == nil {
			bits += math.Log2(weightSum / float64(weights[text[i]]+1))
			err = p.Observe(int(text[i]), false)
		}
	}
	t.Fatal(err)
	return nil, 0
}

// echo is a base model that expects the last symbol again.
type echo struct{ clones bool }

type echoPredictor struct{ weights [256]uint32 }

type cloningEcho struct{ *echoPredictor }

func (m echo) NewPredictor() (predictor.Predictor, error) {
	if m.clones {
		return cloningEcho{new(echoPredictor)}, nil
	}
	return new(echoPredictor), nil
}
func (echo) Tokenizer() tokenizer.Tokenizer         { return tokenizer.Bytes{} }
func (echo) Fingerprint() [32]byte                  { return [32]byte{1} }
func (p *echoPredictor) Predict() ([]uint32, error) { return p.weights[:], nil }
func (p *echoPredictor) Observe(symbol int, _ bool) error {
	p.weights[symbol] += 100
	return nil
}
func (p cloningEcho) Clone() (predictor.Predictor, error) {
	return cloningEcho{new(*p.echoPredictor)}, nil
}

func TestModelsConformAndDiffer(t *testing.T) {
	one, other := WithDictionary([]byte("one sample\n")), WithDictionary([]byte("one sample!"))
	fingerprints := map[[32]byte]bool{}
	for _, opts := range [][]Option{{}, {one}, {other}, {WithBase(echo{})}, {WithBase(echo{true}), one}, {WithBase(echo{}), other}} {
		m := build(t, opts...)
		if err := predictortest.TestModel(m); err != nil || fingerprints[m.Fingerprint()] {
			t.Errorf("%v: error %v, fingerprint seen before: %v", m.Describe(), err, fingerprints[m.Fingerprint()])
		}
		fingerprints[m.Fingerprint()] = true
	}
}

func TestCloningTheBaseChangesNoWeight(t *testing.T) {
	dictionary := WithDictionary([]byte(primer.Ngram)[:1000])
	replayed, _ := weigh(t, build(t, WithBase(echo{}), dictionary), "the")
	cloned, _ := weigh(t, build(t, WithBase(echo{true}), dictionary), "the")
	if !slices.Equal(replayed, cloned) {
		t.Error("the weights differ")
	}
}

func TestPrimerShrinksShortEnglish(t *testing.T) {
	const message = "Are you coming over tonight? Let me know when you get there."
	if _, bits := weigh(t, Default(), message); bits/float64(len(message)) > 3 {
		t.Errorf("%.1f bits", bits)
	}
}

func TestDictionariesHelpInAnyScript(t *testing.T) {
	for message, sample := range map[string]string{
		"Ветер стихает, мы идём домой.": "Ветер сегодня сильный.\nМы идём к маяку.\nШторм стихает, пора домой.\n",
		"风停了，我们现在回家。":                   "今天风很大。\n我们现在去灯塔。\n雨停了，该回家了。\n",
		"TEMP=21.5;HUM=40;BAT=OK":       "TEMP=19.0;HUM=44;BAT=OK\nTEMP=20.5;HUM=41;BAT=LOW\n",
	} {
		_, without := weigh(t, Default(), message)
		if _, with := weigh(t, build(t, WithDictionary([]byte(sample))), message); with > without*0.6 {
			t.Errorf("%q: %.0f bits with a dictionary, %.0f without", message, with, without)
		}
	}
}

func TestGuessesAreNotCounted(t *testing.T) {
	p := Default().newMixer(nil)
	if err := p.Observe('x', true); err != nil || p.own.used != 0 {
		t.Errorf("error %v, %d contexts", err, p.own.used)
	}
}

func TestMemoryStopsAtTheCap(t *testing.T) {
	const limit = 1 << 12
	rng := rand.New(rand.NewPCG(8, 8))
	for _, variety := range []int{3, 256} {
		p := Default().newMixer(nil)
		p.own.maxSlots = limit
		for range 30000 {
			if err := p.Observe(rng.IntN(variety), false); err != nil {
				t.Fatal(err)
			}
			if len(p.own.slots) > limit || len(p.own.lists) > limit+maxContexts*256 {
				t.Fatalf("%d slots and %d entries", len(p.own.slots), len(p.own.lists))
			}
		}
		if len(p.own.slots) != limit {
			t.Errorf("the table has %d slots and never met its cap", len(p.own.slots))
		}
	}
}

func TestTableCountsLikeAMap(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 9))
	var tab table
	want := map[uint32]map[uint32]uint32{}
	for range 20000 {
		key, symbol := 1+rng.Uint32N(500)<<3, rng.Uint32N(1+rng.Uint32N(20))
		if !tab.hasRoom(1) {
			tab.grow()
		}
		if want[key] == nil {
			want[key] = map[uint32]uint32{}
		}
		if known := tab.add(tab.find(key), key, symbol); known != (want[key][symbol] > 0) {
			t.Fatalf("known is %v after %d", known, want[key][symbol])
		}
		want[key][symbol]++
	}
	for key, counts := range want {
		s := tab.find(key)
		var total uint32
		for _, e := range tab.list(s) {
			if total += e.count; e.count != counts[e.symbol] {
				t.Fatalf("%+v, want a count of %d", e, counts[e.symbol])
			}
		}
		if s.total != total || int(s.variety) != len(counts) {
			t.Fatalf("%+v for %v", s, counts)
		}
	}
}

func TestBadInput(t *testing.T) {
	for want, opt := range map[string]Option{"empty": WithDictionary(nil), "nil": WithBase(nil)} {
		if _, err := New(opt); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	if err := Default().newMixer(nil).Observe(256, false); err == nil {
		t.Error("symbol 256 was accepted")
	}
	// A checkout that changed the primer's line ends would change the format.
	if bytes.ContainsRune([]byte(primer.Ngram), '\r') {
		t.Error("the primer has Windows line ends")
	}
}

// Over a base that knows nothing, only the line model can tell where random text is wrapped.
func TestLineBreaksAreLearnedByColumn(t *testing.T) {
	const width = 40
	rng := rand.New(rand.NewPCG(10, 10))
	text := make([]byte, 100*width-1)
	for i := range text {
		if text[i] = byte(32 + rng.IntN(224)); i%width == width-1 {
			text[i] = '\n'
		}
	}
	m := build(t, WithBase(echo{}))
	atEnd, _ := weigh(t, m, string(text))
	within, _ := weigh(t, m, string(text[:len(text)-width/2]))
	if atEnd['\n'] < 10*within['\n'] {
		t.Errorf("a line break weighs %d at the end of a line, and %d within it", atEnd['\n'], within['\n'])
	}
}
