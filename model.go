package occ

import (
	"cmp"
	"fmt"

	"github.com/occ/occ/internal/send"
	"github.com/occ/occ/internal/usable"
	"github.com/occ/occ/internal/wire"
	"github.com/occ/occ/predictor"
)

// WithModel sets the model of a Writer, Reader or PacketCodec. It must be the
// same at both ends, dictionary included.
//
// By default a Writer uses blend.Default, and a PacketCodec ngram.Default. A
// Reader with no model reads the streams of both, and of octets.Default. One with
// ngram.Default or a model of package octets also reads those of blend.Default.
//
// A model of package octets is lossless only. With it, an α above 0 or a rule of
// [WithLoss] is an error.
func WithModel(m predictor.Model) Option {
	return func(c *config) error {
		c.model, c.textOption = m, "WithModel"
		err := usable.Model(m)
		return require(err == nil, "%v", err)
	}
}

// WithModelFunc makes a Reader call choose for the model of each stream, once
// it has read the header. The header is the sender's word: choose decides what
// is worth opening for it. Its error ends the reading. If it has no model for a
// stream of blend.Default, it is asked again as if for ngram.Default, which stands for both.
// A PacketCodec ignores the option, since a packet has no header.
func WithModelFunc(choose func(Header) (predictor.Model, error)) Option {
	return func(c *config) error {
		c.modelFunc, c.textOption = choose, "WithModelFunc"
		return require(choose != nil, "the model function is nil")
	}
}

// modelOr returns the model that was given, or else the embedded one of that name.
func (c *config) modelOr(name string) predictor.Model {
	if c.model != nil {
		return c.model
	}
	return wire.Embedded(name)()
}

// modelFor returns the model with which to read a stream.
func (c *config) modelFor(h *wire.Header) (predictor.Model, error) {
	if limit := cmp.Or(c.maxMemory, defaultMemory); h.Memory > limit {
		return nil, fmt.Errorf("%w: the stream asks for %d bytes of memory, and this reader allows %d", ErrTooLarge, h.Memory, limit)
	}
	asked := newHeader(h)
	m, err := c.choose(asked)
	if err == nil && h.Matches(m) == nil {
		return m, nil
	}
	// The peer of a Conn that writes with octets may have no option, or no dictionary.
	if embedded := wire.Embedded(h.Model.Name); err == nil && c.modelFunc == nil && send.IsFramed(m) &&
		h.Memory > 0 && embedded != nil && h.Fingerprint == wire.DefaultFingerprint(h.Model.Name) {
		return embedded(), nil
	}
	if h.Fingerprint != wire.DefaultFingerprint("blend") {
		return m, err
	}
	// In release 1 a default writer wrote with ngram, so its readers may name that.
	if !isDefaultNgram(m, err) {
		asked.Model.Name, asked.Fingerprint = "ngram", wire.DefaultFingerprint("ngram")
		if !isDefaultNgram(c.choose(asked)) {
			return m, err
		}
	}
	return wire.Embedded("blend")(), nil
}

func isDefaultNgram(m predictor.Model, err error) bool {
	if err != nil {
		return false
	}
	fingerprint := m.Fingerprint()
	return [4]byte(fingerprint[:]) == wire.DefaultFingerprint("ngram")
}

// choose returns the model that the options give for a header.
func (c *config) choose(h Header) (predictor.Model, error) {
	if c.modelFunc == nil {
		if wire.Embedded(h.Model.Name) != nil {
			return c.modelOr(h.Model.Name), nil
		}
		return c.modelOr("ngram"), nil
	}
	m, err := c.modelFunc(h)
	switch {
	case err != nil:
		return nil, fmt.Errorf("%w", err) // wrapped, so that not even io.EOF looks like the end
	case m == nil:
		return nil, fmt.Errorf("%w: written with %v, and the model function gave none", ErrModel, h.Model)
	}
	if err := usable.Model(m); err != nil {
		return nil, fmt.Errorf("%w: written with %v, and %w", ErrModel, h.Model, err)
	}
	return m, nil
}
