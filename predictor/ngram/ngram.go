// Package ngram predicts by mixing counts of what followed the same few symbols before.
package ngram

import (
	"bytes"
	"crypto/sha256"
	_ "embed"
	"errors"
	"fmt"
	"sync"

	"github.com/occ/occ/internal/lineend"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/tokenizer"
)

//go:embed primer.txt
var primer []byte

var (
	tKnown             = 2
	tCover             = 4
	tDrop              = 1 << 30
	tSurp      float32 = 0.3
	tSkip      float32 = 0
	tTrain             = 32768
	tTrainRate         = 0.03
)

type recipe struct {
	orders                  []int
	discount, recency, rate float64
	fade                    float32
	prior                   gate
}

var byteRecipe = recipe{orders: []int{0, 1, 2, 3, 4, wordOrder, 6, 12}, discount: 0.4, recency: 0.3, rate: 0.02, fade: 0.6,
	prior: gate{0, 2, -2, 0, 0, 0, 0, 0, 0}}
var tokenRecipe = recipe{orders: []int{0, 1, 2, 3, 5}, discount: 0.4, recency: 0.3, rate: 0.02, fade: 0.6,
	prior: gate{-4, 2, -2, 0, 0, 0, 0, 0, 0}}

const (
	streamSlots     = 1 << 21
	dictionarySlots = 1 << 24
	primeSymbols    = 256
)

// A Model mixes counts, alone over bytes or on top of another model. It is
// immutable, and one serves any number of streams at once.
type Model struct {
	recipe      *recipe
	base        predictor.Model
	tokenizer   tokenizer.Tokenizer
	description predictor.Description
	fingerprint [32]byte

	// Where each stream starts.
	dictionary counts
	history    history
	gates      gates
	opening    []int            // what the base has observed
	opened     predictor.Cloner // the base after that, if it can be cloned
}

// An Option configures [New].
type Option func(*options) error

type options struct {
	base       predictor.Model
	dictionary []byte
}

// WithBase mixes the counts on top of another model, over that model's symbols.
func WithBase(base predictor.Model) Option {
	return func(o *options) error {
		if o.base = base; base == nil {
			return errors.New("ngram: the base model is nil")
		}
		return nil
	}
}

// WithDictionary starts the counts from a sample of the text to come, in any
// language. Both ends need the very same bytes. For packets, give one message
// a line. New does not keep the slice.
func WithDictionary(sample []byte) Option {
	return func(o *options) error {
		if o.dictionary = sample; len(sample) == 0 {
			return errors.New("ngram: the dictionary is empty")
		}
		return nil
	}
}

var defaultModel = sync.OnceValue(func() *Model { return newByteModel(nil) })

// Default returns the embedded model: counts over bytes, primed with everyday English.
func Default() *Model { return defaultModel() }

// New builds a model. That takes time in proportion to the dictionary, so build
// it once and share it.
func New(opts ...Option) (*Model, error) {
	var o options
	for _, opt := range opts {
		if err := opt(&o); err != nil {
			return nil, err
		}
	}
	switch {
	case o.base != nil:
		return newTokenModel(o.base, o.dictionary)
	case o.dictionary != nil:
		return newByteModel(o.dictionary), nil
	}
	return Default(), nil
}

func newModel(r *recipe, t tokenizer.Tokenizer, base [32]byte, text []byte) *Model {
	m := &Model{recipe: r, tokenizer: t, dictionary: counts{maxSlots: dictionarySlots}}
	m.fingerprint = sha256.Sum256(fmt.Appendf(nil, "occ ngram 1 %x %x", base, sha256.Sum256(text)))
	m.dictionary.grow()
	for source := range m.gates {
		for i := range m.gates[source] {
			m.gates[source][i] = [2]gate{r.prior, r.prior}
		}
	}
	return m
}

func newByteModel(dictionary []byte) *Model {
	text := append(primer[:len(primer):len(primer)], dictionary...)
	m := newModel(&byteRecipe, tokenizer.Bytes{}, [32]byte{}, text)
	m.description = predictor.Description{Name: "ngram", Dictionary: dictionary != nil}
	untrained := max(0, len(text)-tTrain)
	for _, b := range text[:untrained] {
		m.count(uint32(b))
	}
	text = text[untrained:]
	trainer := m.newMixer(nil)
	r := byteRecipe
	r.rate = tTrainRate
	trainer.recipe = &r
	for i := 0; len(text) > 0; i++ {
		n := min(len(text), []int{32, 32, 64, 32, 32, 64, 32, 512}[i%8])
		if end := bytes.IndexByte(text[n:min(len(text), n+256)], '\n'); end >= 0 {
			n += end + 1
		}
		trainer.own.clear()
		for _, b := range text[:n] {
			_ = trainer.Observe(int(b), false)
		}
		for _, b := range text[:n] {
			m.count(uint32(b))
		}
		text = text[n:]
	}
	m.gates = trainer.gates
	m.history = history{}
	m.history.push('\n')
	return m
}

func (m *Model) count(symbol uint32) {
	if !m.dictionary.isFull() {
		var p place
		m.dictionary.locate(&p, &m.history, m.recipe.orders)
		m.dictionary.count(&p, len(m.recipe.orders), symbol)
	}
	m.history.push(symbol)
}

func newTokenModel(base predictor.Model, dictionary []byte) (*Model, error) {
	t := base.Tokenizer()
	if lineend.Folds(t) {
		dictionary = bytes.ReplaceAll(dictionary, []byte("\r\n"), []byte("\n"))
	}
	m := newModel(&tokenRecipe, t, base.Fingerprint(), dictionary)
	m.base, m.description = base, predictor.Describe(base)
	m.description.Mixed, m.description.Dictionary = true, len(dictionary) > 0
	if len(dictionary) == 0 {
		return m, nil
	}
	symbols, _ := t.Encode(nil, dictionary, true)
	for _, symbol := range symbols {
		m.count(uint32(symbol))
	}
	m.opening = append(m.opening, symbols[max(0, len(symbols)-primeSymbols):]...)
	p, err := m.openBase()
	if err != nil {
		return nil, err
	}
	if c, ok := p.(predictor.Cloner); ok {
		m.opened = c
		_, err = p.Predict()
		return m, err
	}
	return m, predictor.Close(p)
}

func (m *Model) openBase() (predictor.Predictor, error) {
	switch {
	case m.base == nil:
		return nil, nil
	case m.opened != nil:
		return m.opened.Clone()
	}
	p, err := m.base.NewPredictor()
	if err != nil {
		return nil, err
	}
	for _, symbol := range m.opening {
		if err := p.Observe(symbol, false); err != nil {
			return nil, errors.Join(err, predictor.Close(p))
		}
	}
	return p, nil
}

func (m *Model) newMixer(base predictor.Predictor) *mixer {
	return &mixer{
		recipe:     m.recipe,
		base:       base,
		dictionary: &m.dictionary.table,
		own:        counts{maxSlots: streamSlots},
		history:    m.history,
		gates:      m.gates,
		experts:    make([]expert, 0, 2*len(m.recipe.orders)),
		mass:       make([]float64, m.tokenizer.Size()),
		weights:    make([]uint32, m.tokenizer.Size()),
	}
}

// NewPredictor returns the predictor of one stream.
func (m *Model) NewPredictor() (predictor.Predictor, error) {
	base, err := m.openBase()
	if err != nil {
		return nil, err
	}
	return m.newMixer(base), nil
}

// Tokenizer returns the base model's tokenizer, or that of bytes.
func (m *Model) Tokenizer() tokenizer.Tokenizer { return m.tokenizer }

// Fingerprint covers the base model and the dictionary.
func (m *Model) Fingerprint() [32]byte { return m.fingerprint }

// Describe implements [predictor.Describer].
func (m *Model) Describe() predictor.Description { return m.description }
