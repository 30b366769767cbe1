package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/flags"
	"github.com/occ/occ/cmd/occ/internal/terminal"
)

type packer struct {
	packets flags.Packet
	loss    flags.Loss
	fit     flags.ByteSize
}

func packCommand() *cobra.Command {
	var p packer
	cmd := &cobra.Command{
		Use:   "pack [FILE]",
		Short: "Turn each line into a packet that decodes alone",
		Long: `Turn each line of FILE or standard input into a packet, on a line of its own.
A line that fails is reported and left empty, and the rest go on.

A packet has no header: give unpack the same -m, -D, --plain, --check, --pin
and --alphabet.

With --messages, each line spells a binary message. Use -m octets for those; a
dictionary from occ dict build --messages implies it.`,
		Example: `  echo 'See you at the station at six' | occ pack -m blend
  occ pack -D old-messages.txt -a 0.2 --fit 140 messages.txt
  occ pack --messages hex -m octets -D sensor.dict payloads.txt`,
		Args: files.AtMostOneFile,
		RunE: func(cmd *cobra.Command, args []string) error { return p.run(cmd.Context(), files.OnlyPath(args)) },
	}
	p.packets.Register(cmd)
	p.loss.Register(cmd, "keep")
	cmd.Flags().Var(&p.fit, "fit", "keep each packet within `N` bytes, giving up as little as the other flags allow")
	return cmd
}

func (p *packer) run(ctx context.Context, path string) error {
	messages := &p.packets.Messages
	if err := messages.Settle(&p.packets.Models, &p.loss); err != nil {
		return err
	}
	p.loss.Pin = flags.WithLines(p.loss.Pin)
	opts, err := p.loss.Options(true)
	if err != nil {
		return err
	}
	spelling, err := flags.AlphabetNamed(p.packets.Alphabet)
	if err != nil {
		return err
	}
	longest := int64(p.packets.MaxOutput)
	if messages.IsSet() {
		longest = messages.LineSize(longest)
	}
	filter, err := files.NewLineFilter(path, longest)
	if err != nil {
		return err
	}
	defer filter.In.Close()
	codec, m, err := p.packets.Open(ctx, opts)
	if err != nil {
		return err
	}
	defer m.Close()
	head, err := filter.Head()
	if err != nil {
		return err
	}
	p.loss.Warn(filter.In.Name, head)

	var total occ.Stats
	err = filter.Run(ctx, func(message []byte) (line []byte, err error) {
		if messages.IsSet() {
			if message, err = messages.Parse(message); err != nil {
				return nil, err
			}
		}
		packet, err := p.pack(codec, message)
		p.loss.Packed(message)
		if err != nil {
			return nil, err
		}
		total.Bytes += int64(len(message))
		total.Compressed += int64(len(packet))
		return spelling.Encode(packet), nil
	})
	p.loss.Tell(true)
	if p.packets.Models.Verbose {
		terminal.Note("%s: %s", filter.In.Name, terminal.Summary(total))
	}
	return err
}

func (p *packer) pack(codec *occ.PacketCodec, message []byte) ([]byte, error) {
	if p.fit == 0 {
		return codec.Pack(message)
	}
	return codec.Fit(message, int(min(p.fit, 1<<30))) // int may have 32 bits
}
