package send

import (
	"errors"
	"slices"

	"github.com/occ/occ/internal/wire"
	"github.com/occ/occ/predictor"
)

// FramedModel is the name of the embedded model whose predictors are direct.Framers.
const FramedModel = "octets"

// IsFramed reports whether m is that model, with or without a dictionary.
func IsFramed(m predictor.Model) bool {
	d := predictor.Describe(m)
	return d.Name == FramedModel && !d.Mixed
}

// CheckLossless returns an error if the policy allows loss, which a model of binary messages must not have.
func (p *Policy) CheckLossless() error {
	switch {
	case p.Alpha > 0:
		return errors.New("occ: the model octets is lossless only, since a guessed byte would corrupt a binary message: leave α at 0, or use blend for text")
	case len(p.Rules) > 0:
		return errors.New("occ: the model octets is lossless only, since rules of loss rewrite text and would corrupt a binary message: leave them out, or use blend for text")
	}
	return nil
}

// shortestStored is the length from which a message of noise is stored. A shorter
// one is coded, since its header may well be predictable.
const shortestStored = 8 * segmentBytes

// EndMessage tells a model of whole messages that one ends here. Unlike Flush, it
// does not end the frame. For any other model it does nothing.
func (s *Stream) EndMessage() error {
	if err := s.start(); err != nil || !s.out.IsFramed() {
		return err
	}
	if err := s.gather(); err != nil {
		return err
	}
	return s.putMessage()
}

// gather adds the batch to the current message. A message that outgrows a frame is cut.
func (s *Stream) gather() error {
	for text := s.batch.bytes; len(text) > 0; {
		if len(s.message) == wire.MaxFrame {
			if err := s.putMessage(); err != nil {
				return err
			}
		}
		n := min(len(text), wire.MaxFrame-len(s.message))
		s.message, text = append(s.message, text[:n]...), text[n:]
	}
	s.batch = s.batch.slice(0, 0)
	return nil
}

func (s *Stream) putMessage() error {
	message := s.message
	s.message = s.message[:0]
	if len(message) == 0 {
		return nil
	}
	if len(message) < shortestStored {
		return s.out.PutMessage(message)
	}
	for segment := range slices.Chunk(message, segmentBytes) {
		if !s.noise.isNoise(segment) {
			return s.out.PutMessage(message)
		}
	}
	return s.out.Store(message)
}
