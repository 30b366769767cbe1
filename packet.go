package occ

import (
	"errors"

	"github.com/occ/occ/internal/send"
)

const defaultMaxMessage = 64 << 10

var errZeroCodec = errors.New("occ: the PacketCodec has no model: use NewPacketCodec")

// A PacketCodec compresses messages into packets that each decode alone, so
// that loss and reordering do no harm. It is safe for concurrent use.
//
// A packet has no header. Both ends need the same model, check and pinned
// class; only the sender needs α. The link must keep a packet's length.
type PacketCodec struct {
	config *config
	packer *send.Packer
}

// NewPacketCodec returns a codec, which is lossless unless an option allows loss.
func NewPacketCodec(opts ...Option) (*PacketCodec, error) {
	c, err := newTextConfig(opts)
	if err != nil {
		return nil, err
	}
	if c.maxOutput < 0 {
		c.maxOutput = defaultMaxMessage
	}
	// A packet cannot say which model made it, so this default can never change.
	packer, err := send.NewPacker(c.modelOr("ngram"), &c.Policy, c.maxOutput)
	if err != nil {
		return nil, err
	}
	return &PacketCodec{c, packer}, nil
}

// Pack returns the smallest packet that it finds for message. Of its n symbols
// at most ⌊α·n⌋ are guesses. The packet is at most a byte longer than the
// message, besides the check.
func (pc *PacketCodec) Pack(message []byte) ([]byte, error) {
	if pc.packer == nil {
		return nil, errZeroCodec
	}
	return pc.packer.Pack(message)
}

// Fit returns a packet of at most size bytes: an exact one if that fits, else
// one that the rules of [WithLoss] have rewritten, else the one with the fewest
// guesses that it finds within α. If there is none it returns [ErrNoFit].
// It never cuts a message short.
func (pc *PacketCodec) Fit(message []byte, size int) ([]byte, error) {
	if pc.packer == nil {
		return nil, errZeroCodec
	}
	return pc.packer.Fit(message, size)
}

// Unpack returns the message in a packet, and the places of its guesses.
// Without a header, damage and another model or dictionary look alike: the
// check turns both into [ErrDamaged].
func (pc *PacketCodec) Unpack(packet []byte) (message []byte, guesses []Span, err error) {
	if pc.packer == nil {
		return nil, nil, errZeroCodec
	}
	message, spans, err := pc.packer.Decode(packet)
	if err != nil {
		return nil, nil, err
	}
	message = pc.config.replaceGuesses(message, spans)
	for _, s := range spans {
		guesses = append(guesses, Span(s))
	}
	return message, guesses, nil
}
