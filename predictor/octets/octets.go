// Package octets is occ's model for binary messages: packed structs, protobuf,
// CBOR, CAN frames, radio payloads and the like. It needs no schema.
//
// It learns the kinds of message as they pass, forecasts their counters,
// timestamps, integers and floats, and finds their checksums. For that it must
// know where each message ends. A message is one of an uplink, a packet, one Write
// on a Conn, or what a Writer is given between two flushes.
//
// The model is lossless only. A stream holds at most 2 MB unless WithMemory in
// package occ says otherwise.
package octets

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/tokenizer"
)

// MaxDictionary is the most bytes that the messages of a dictionary may have in all.
const MaxDictionary = 1 << 20

// A model is immutable, and serves any number of streams at once.
type model struct {
	fingerprint [32]byte
	dictionary  [][]byte
	// warm holds a *warmState for each start that has been asked for.
	warm sync.Map
}

func newModel(dictionary [][]byte) *model {
	text := []byte("occ octets 1")
	for _, message := range dictionary {
		text = append(binary.AppendUvarint(text, uint64(len(message))), message...)
	}
	return &model{fingerprint: sha256.Sum256(text), dictionary: dictionary}
}

var defaultModel = sync.OnceValue(func() *model { return newModel(nil) })

// Default returns the model with no dictionary.
func Default() predictor.Model { return defaultModel() }

// An Option configures [New].
type Option func(*options) error

type options struct{ dictionary [][]byte }

// WithDictionary starts the model from sample messages, oldest first. Both ends
// need the same ones in the same order. Empty messages are ignored, and the model
// does not keep the slices.
func WithDictionary(messages [][]byte) Option {
	return func(o *options) error {
		o.dictionary = nil
		size := 0
		for i, message := range messages {
			size += len(message)
			switch {
			case len(message) > direct.MaxMessage:
				return fmt.Errorf("octets: message %d of the dictionary has %d bytes, and may have at most %d", i+1, len(message), direct.MaxMessage)
			case size > MaxDictionary:
				return fmt.Errorf("octets: the dictionary's messages have more than %d bytes in all", MaxDictionary)
			case len(message) > 0:
				o.dictionary = append(o.dictionary, slices.Clone(message))
			}
		}
		if size == 0 {
			return errors.New("octets: the dictionary is empty")
		}
		return nil
	}
}

// New builds a model, or with no options returns [Default]. A model learns its
// dictionary when it is first used, which takes as long as compressing it. So
// build it once and share it.
func New(opts ...Option) (predictor.Model, error) {
	var o options
	for _, opt := range opts {
		if opt == nil {
			return nil, errors.New("octets: an option is nil")
		}
		if err := opt(&o); err != nil {
			return nil, err
		}
	}
	if o.dictionary == nil {
		return Default(), nil
	}
	return newModel(o.dictionary), nil
}

func (m *model) NewPredictor() (predictor.Predictor, error) { return m.newFramer(), nil }

func (m *model) newFramer() *framer {
	f := &framer{model: m}
	f.Restart()
	return f
}

func (*model) Tokenizer() tokenizer.Tokenizer { return tokenizer.Bytes{} }

func (m *model) Fingerprint() [32]byte { return m.fingerprint }

func (m *model) Describe() predictor.Description {
	return predictor.Description{Name: "octets", Dictionary: m.dictionary != nil}
}
