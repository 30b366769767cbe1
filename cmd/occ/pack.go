package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/occ/occ"
)

type packer struct {
	packets packetFlags
	loss    lossFlags
	fit     byteSize
}

func packCommand() *cobra.Command {
	var p packer
	cmd := &cobra.Command{
		Use:   "pack [FILE]",
		Short: "Turn each line into a packet that decodes alone",
		Long: `Turn each line of FILE or standard input into a packet, on a line of its own.
A line that fails is reported and left empty, and the rest go on.

A packet has no header: give unpack the same -m, -D, --plain, --check, --pin
and --alphabet.`,
		Example: `  echo 'See you at the station at six' | occ pack
  occ pack -D old-messages.txt -a 0.2 --fit 140 messages.txt`,
		Args: atMostOneFile,
		RunE: func(cmd *cobra.Command, args []string) error { return p.run(cmd.Context(), onlyPath(args)) },
	}
	p.packets.register(cmd)
	p.loss.register(cmd)
	cmd.Flags().Var(&p.fit, "fit", "keep each packet within `N` bytes, without loss if possible, else within -a")
	return cmd
}

func (p *packer) run(ctx context.Context, path string) error {
	p.loss.pin = withLines(p.loss.pin)
	opts, err := p.loss.options()
	if err != nil {
		return err
	}
	spelling, err := alphabetNamed(p.packets.alphabet)
	if err != nil {
		return err
	}
	filter, err := newLineFilter(path, int64(p.packets.maxOutput))
	if err != nil {
		return err
	}
	defer filter.in.Close()
	codec, m, err := p.packets.open(ctx, opts)
	if err != nil {
		return err
	}
	defer m.close()
	head, err := filter.head()
	if err != nil {
		return err
	}
	p.loss.warn(filter.in.name, head)

	var total occ.Stats
	err = filter.run(ctx, func(message []byte) ([]byte, error) {
		packet, err := p.pack(codec, message)
		if err != nil {
			return nil, err
		}
		total.Bytes += int64(len(message))
		total.Compressed += int64(len(packet))
		return spelling.encode(packet), nil
	})
	if p.packets.models.verbose {
		note("%s: %s", filter.in.name, summary(total))
	}
	return err
}

func (p *packer) pack(codec *occ.PacketCodec, message []byte) ([]byte, error) {
	if p.fit == 0 {
		return codec.Pack(message)
	}
	return codec.Fit(message, int(min(p.fit, 1<<30))) // int may have 32 bits
}
