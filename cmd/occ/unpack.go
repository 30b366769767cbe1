package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/flags"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/predictor"
)

type unpacker struct {
	packets flags.Packet
	guesses flags.Guess
	pin     []string
}

func unpackCommand() *cobra.Command {
	var u unpacker
	cmd := &cobra.Command{
		Use:   "unpack [FILE]",
		Short: "Turn each line's packet back into its message",
		Long: `Turn each packet in FILE or standard input back into its message.
A line that fails is reported and left empty, and the rest go on.

A packet has no header: give the same -m, -D, --plain, --check, --pin and
--alphabet as to pack. With --messages, each message is written in that spelling.`,
		Example: `  occ pack -a 0.2 messages.txt | occ unpack --mark`,
		Args:    files.AtMostOneFile,
		RunE:    func(cmd *cobra.Command, args []string) error { return u.run(cmd.Context(), files.OnlyPath(args)) },
	}
	u.packets.Register(cmd)
	u.guesses.Register(cmd)
	flags.RegisterPin(cmd, &u.pin)
	return cmd
}

func (u *unpacker) run(ctx context.Context, path string) error {
	messages := &u.packets.Messages
	if err := messages.Settle(&u.packets.Models, nil); err != nil {
		return err
	}
	class, err := flags.Pinned(flags.WithLines(u.pin))
	if err != nil {
		return err
	}
	spelling, err := flags.AlphabetNamed(u.packets.Alphabet)
	if err != nil {
		return err
	}
	filter, err := files.NewLineFilter(path, messages.LineSize(int64(u.packets.MaxOutput)))
	if err != nil {
		return err
	}
	defer filter.In.Close()
	opts := append(u.guesses.Options(), occ.WithPinned(class))
	codec, m, err := u.packets.Open(ctx, opts)
	if err != nil {
		return err
	}
	defer m.Close()
	if _, err := filter.Head(); err != nil {
		return err
	}

	// A few packets are tried with the dictionary as it might have been saved.
	var cause error
	tries := 3
	marks := terminal.StyleFor(os.Stdout)
	return filter.Run(ctx, func(line []byte) ([]byte, error) {
		// Editors and chat programs add these, and no alphabet has them.
		line = bytes.TrimSpace(bytes.TrimPrefix(line, []byte(files.ByteOrderMark)))
		if len(line) == 0 {
			return nil, nil
		}
		packet, err := spelling.Decode(line)
		if err != nil {
			return nil, err
		}
		message, guesses, err := codec.Unpack(packet)
		if errors.Is(err, occ.ErrDamaged) && cause == nil && tries > 0 {
			tries--
			cause = m.Diagnose(func(other predictor.Model) bool {
				codec, err := u.packets.Codec(other, opts)
				if err == nil {
					_, _, err = codec.Unpack(packet)
				}
				return err == nil
			})
		}
		switch {
		case errors.Is(err, occ.ErrDamaged) && cause != nil:
			return nil, fmt.Errorf("the packet fails its check, most likely since %w", cause)
		case err != nil:
			return nil, err
		case messages.IsSet() && len(guesses) > 0:
			return nil, errors.New("the packet has guesses, so it is not an exact binary message")
		case messages.IsSet():
			return messages.Encode(message), nil
		case bytes.ContainsRune(message, '\n'):
			return nil, errors.New("the message has a line break, so it cannot be one line; for binary messages, give --messages")
		case u.guesses.Mark:
			return marks.Mark(nil, message, 0, guesses), nil
		}
		return message, nil
	})
}
