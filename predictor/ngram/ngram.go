// Package ngram is an n-gram model. It counts which symbols have followed each
// context of a few symbols, in the stream and in an optional dictionary, and
// interpolates those counts with learned weights.
//
// On its own it works over bytes, needs no download, and is the default for occ's
// packets. On top of another model (see [WithBase]) it adapts that model to the
// text at hand.
//
// A stream's counts start at a few kilobytes. When they reach about 60 MB they
// are cleared, and counting starts again.
package ngram

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"sync"

	"github.com/occ/occ/internal/usable"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/tokenizer"
)

// A Model is a [predictor.Model]. It is immutable, and one serves any number
// of streams at once.
type Model struct {
	recipe      *recipe
	base        predictor.Model // nil over bytes
	tokenizer   tokenizer.Tokenizer
	newline     int // the base's symbol for a line break
	description predictor.Description
	fingerprint [32]byte

	// The state in which each stream starts.
	dictionary counts
	history    history
	gates      gates
	opening    []int            // the end of the dictionary, which the base observes before each text
	opened     predictor.Cloner // the base's predictor after that, if it can be cloned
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
		if base == nil {
			return errors.New("ngram: the base model is nil")
		}
		o.base = base
		if err := usable.Model(base); err != nil {
			return fmt.Errorf("ngram: base: %w", err)
		}
		return nil
	}
}

// WithDictionary starts the counts from a sample of the text to come, in any
// language. Both ends need the very same bytes. For packets, give one message
// a line. The model does not keep the slice. Its counts stop growing at about
// 400 MB, and the rest of a sample is then ignored.
func WithDictionary(sample []byte) Option {
	return func(o *options) error {
		if len(sample) == 0 {
			return errors.New("ngram: the dictionary is empty")
		}
		o.dictionary = sample
		return nil
	}
}

var defaultModel = sync.OnceValue(func() *Model { return newByteModel(nil) })

// Default returns the model over bytes whose counts start from a primer of everyday English.
func Default() *Model { return defaultModel() }

// New builds a model, or with no options returns [Default]. Building takes
// time in proportion to the dictionary, so do it once and share the model.
func New(opts ...Option) (*Model, error) {
	var o options
	for _, opt := range opts {
		if opt == nil {
			return nil, errors.New("ngram: an option is nil")
		}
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
	m := &Model{
		recipe:      r,
		tokenizer:   t,
		fingerprint: sha256.Sum256(fmt.Appendf(nil, "occ ngram 1 %x %x", base, sha256.Sum256(text))),
		dictionary:  counts{recipe: r, maxSlots: dictionarySlots},
		gates:       r.gates,
	}
	m.dictionary.grow()
	return m
}

// NewPredictor returns the predictor of one stream. It copies no counts, so it
// takes no longer with a large dictionary.
func (m *Model) NewPredictor() (predictor.Predictor, error) {
	if m == nil || m.recipe == nil {
		return nil, errors.New("ngram: the Model is nil or zero: use New or Default")
	}
	if m.base == nil {
		return m.newMixer(nil), nil
	}
	p, err := m.openBase()
	if err != nil {
		return nil, err
	}
	return m.newMixer(newBase(p, m.tokenizer, m.newline)), nil
}

func (m *Model) newMixer(b *base) *mixer {
	return &mixer{
		model:      m,
		recipe:     m.recipe,
		base:       b,
		dictionary: &m.dictionary.table,
		own:        counts{recipe: m.recipe, maxSlots: streamSlots},
		history:    m.history,
		gates:      m.gates,
		experts:    make([]expert, 0, 2*len(m.recipe.orders)),
		mass:       make([]float64, m.tokenizer.Size()),
		weights:    make([]uint32, m.tokenizer.Size()),
	}
}

// Tokenizer returns the base model's tokenizer, or that of bytes.
func (m *Model) Tokenizer() tokenizer.Tokenizer { return m.tokenizer }

// Fingerprint identifies the model, including its base model and its dictionary.
func (m *Model) Fingerprint() [32]byte { return m.fingerprint }

// Describe implements [predictor.Describer].
func (m *Model) Describe() predictor.Description { return m.description }
