package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/occ/occ"
)

// packetFlags are what pack and unpack must agree on, as a packet has no header.
type packetFlags struct {
	models    modelFlags
	check     int
	alphabet  string
	maxOutput byteSize
}

func (f *packetFlags) register(cmd *cobra.Command) {
	f.models.register(cmd)
	f.maxOutput = 64 << 10
	flags := cmd.Flags()
	flags.IntVar(&f.check, "check", 8, "guard each packet with this many `BITS`, 0 to 32")
	flags.StringVar(&f.alphabet, "alphabet", "base64", "spell packets in the alphabet `NAME`: base64, or the denser ascii85")
	flags.Var(&f.maxOutput, "max-output", "refuse a message of more than `SIZE` bytes")
}

// open returns the codec, and its model for the caller to close.
func (f *packetFlags) open(ctx context.Context, opts []occ.Option) (*occ.PacketCodec, *openModel, error) {
	opts = append(opts, occ.WithCheck(f.check), occ.WithMaxOutput(int64(f.maxOutput)))
	m, err := f.models.open(ctx)
	if err != nil {
		return nil, nil, err
	}
	codec, err := occ.NewPacketCodec(append(opts, occ.WithModel(m.model))...)
	if err != nil {
		m.close()
		return nil, nil, err
	}
	return codec, m, nil
}

// withLines adds line breaks to the pinned classes: a guessed one would turn
// one message into two lines.
func withLines(classes []string) []string {
	if len(classes) == 0 {
		return nil // the default has them
	}
	return append(classes, "lines")
}
