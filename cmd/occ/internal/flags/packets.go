package flags

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/occ/occ"
	"github.com/occ/occ/predictor"
)

// Packet is the flags that pack and unpack must agree on, as a packet has no header.
type Packet struct {
	Models    Model
	check     int
	Alphabet  string
	Messages  Messages
	MaxOutput ByteSize
}

// Register adds the flags to a command.
func (f *Packet) Register(cmd *cobra.Command) {
	f.Models.Register(cmd, Ngram)
	f.Messages.Register(cmd)
	f.MaxOutput = 64 << 10
	flags := cmd.Flags()
	flags.IntVar(&f.check, "check", 8, "guard each packet with this many `BITS`, 0 to 32")
	flags.StringVar(&f.Alphabet, "alphabet", "base64", "spell packets in the alphabet `NAME`: base64, hex, or the denser ascii85")
	flags.Var(&f.MaxOutput, "max-output", "refuse a message of more than `SIZE` bytes")
}

// Open returns the codec, and its model for the caller to close.
func (f *Packet) Open(ctx context.Context, opts []occ.Option) (*occ.PacketCodec, *OpenModel, error) {
	m, err := f.Models.Open(ctx)
	if err != nil {
		return nil, nil, err
	}
	codec, err := f.Codec(m.Model, opts)
	if err != nil {
		m.Close()
		return nil, nil, err
	}
	return codec, m, nil
}

// Codec returns that of a model, with the flags' settings.
func (f *Packet) Codec(m predictor.Model, opts []occ.Option) (*occ.PacketCodec, error) {
	return occ.NewPacketCodec(slices.Concat(opts, []occ.Option{occ.WithModel(m), occ.WithCheck(f.check), occ.WithMaxOutput(int64(f.MaxOutput))})...)
}

// WithLines adds line breaks to the pinned classes: a guessed one would turn
// one message into two lines.
func WithLines(classes []string) []string {
	if len(classes) == 0 {
		return nil // the default has them
	}
	return append(classes, "lines")
}
