package occ

import (
	"fmt"

	"github.com/occ/occ/internal/wire"
	"github.com/occ/occ/predictor"
)

// WithModel sets the model of a Writer, Reader or PacketCodec. It must be the
// same at both ends. The default is ngram.Default.
func WithModel(m predictor.Model) Option {
	return func(c *config) error {
		c.model, c.textOption = m, "WithModel"
		return require(m != nil, "the model is nil")
	}
}

// WithModelFunc makes a Reader call choose for the model of each stream, once
// it has read the header. The header is the sender's word: choose decides what
// is worth opening for it. Its error ends the reading.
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
	if c.modelFunc == nil {
		return c.modelOr("ngram"), nil
	}
	m, err := c.modelFunc(newHeader(h))
	switch {
	case err != nil:
		return nil, fmt.Errorf("%w", err) // wrapped, so that not even io.EOF looks like the end
	case m == nil:
		return nil, fmt.Errorf("%w: written with %v, and the model function gave none", ErrModel, h.Model)
	}
	return m, nil
}
