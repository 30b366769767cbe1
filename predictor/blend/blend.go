// Package blend is occ's default model for streams and connections. It predicts
// the bytes of readings, logs and prose, and needs no settings and no download.
//
// It learns the fields of CSV, JSON lines, key=value pairs, aligned columns,
// NMEA sentences and logs as they pass, and forecasts their numbers and
// timestamps. For prose it starts from model-written primers in English, German,
// Spanish, French, Portuguese, Italian, Polish, Russian, Ukrainian, Turkish,
// Arabic, Chinese and Japanese. The sender chooses the primer that suits its text.
//
// A stream's memory starts small and has a cap: see WithMemory in package occ.
package blend

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"sync"

	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/blend/internal/counts"
	"github.com/occ/occ/predictor/blend/internal/record"
	"github.com/occ/occ/tokenizer"
)

// MaxDictionary is the size of the largest dictionary, in bytes.
const MaxDictionary = 16 << 20

// A model is immutable, and serves any number of streams at once.
type model struct {
	fingerprint [32]byte
	weights     *weights // with which each text starts
	language    int      // of the primer with which each text starts

	// The counts of the dictionary, and a parser that has read it. Both are nil if there is none.
	dictionary *counts.Table
	parser     *record.Parser
}

func newModel(dictionary []byte) *model {
	return &model{
		fingerprint: sha256.Sum256(fmt.Appendf(nil, "occ blend 1 %x", sha256.Sum256(dictionary))),
		weights:     startWeights(),
	}
}

var defaultModel = sync.OnceValue(func() *model { return newModel(nil) })

// Default returns the model with no dictionary.
func Default() predictor.Model { return defaultModel() }

// An Option configures [New].
type Option func(*options) error

type options struct{ dictionary []byte }

// WithDictionary starts the model from a sample of the text to come, with one
// message or record a line. Both ends need the same text, but it may differ in
// its line ends (LF or CR LF), a byte-order mark and a final line break. The
// model takes at most 20 times the sample's size, and does not keep the slice.
func WithDictionary(sample []byte) Option {
	return func(o *options) error {
		if len(sample) > MaxDictionary {
			return fmt.Errorf("blend: the dictionary has %d bytes, and may have at most %d", len(sample), MaxDictionary)
		}
		text := bytes.TrimPrefix(sample, []byte("\ufeff"))
		text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")) // makes a copy
		text = bytes.TrimRight(text, "\r\n")
		if len(text) == 0 {
			return errors.New("blend: the dictionary is empty")
		}
		o.dictionary = append(text, '\n')
		return nil
	}
}

// New builds a model, or with no options returns [Default]. Building takes
// time in proportion to the dictionary, so do it once and share the model.
func New(opts ...Option) (predictor.Model, error) {
	var o options
	for _, opt := range opts {
		if opt == nil {
			return nil, errors.New("blend: an option is nil")
		}
		if err := opt(&o); err != nil {
			return nil, err
		}
	}
	if o.dictionary == nil {
		return Default(), nil
	}
	m := newModel(o.dictionary)
	m.learnDictionary(o.dictionary)
	return m, nil
}

func (m *model) NewPredictor() (predictor.Predictor, error) { return m.newMixer(), nil }

func (m *model) newMixer() *mixer {
	x := &mixer{model: m}
	x.Restart()
	return x
}

func (*model) Tokenizer() tokenizer.Tokenizer { return tokenizer.Bytes{} }

func (m *model) Fingerprint() [32]byte { return m.fingerprint }

func (m *model) Describe() predictor.Description {
	return predictor.Description{Name: "blend", Dictionary: m.dictionary != nil}
}
