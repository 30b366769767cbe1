package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/dictionary"
	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/flags"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/internal/sniff"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/blend"
)

func dictCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "dict",
		Short: "Build a dictionary from samples, or show its fingerprint",
		Args:  cobra.NoArgs, // with RunE, so that a mistyped subcommand fails
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	b := builder{size: 100 << 10}
	build := &cobra.Command{
		Use:   "build -o FILE [SAMPLE...]",
		Short: "Pick the most useful lines of the samples",
		Long: `Pick the most useful lines of the samples, or of standard input, and report the
gain on lines that were held out. The samples have one message or record a line.
With --messages they are binary, and the dictionary is for the model octets.`,
		Example: `  occ dict build -o chat.dict --size 100k old-messages.txt
  occ dict build -o sensor.dict --messages hex payloads.txt`,
		RunE: func(cmd *cobra.Command, paths []string) error { return b.run(cmd.Context(), paths) },
	}
	build.Flags().StringVarP(&b.output, "output", "o", "", "write the dictionary to `FILE`")
	build.Flags().BoolVarP(&b.force, "force", "f", false, "overwrite FILE")
	build.Flags().Var(&b.size, "size", "keep the dictionary within `SIZE` bytes")
	b.messages.Register(build)
	cmd.AddCommand(build, &cobra.Command{
		Use:   "info FILE",
		Short: "Print the fingerprints that headers and errors show for a dictionary",
		Args:  cobra.ExactArgs(1),
		RunE:  func(cmd *cobra.Command, paths []string) error { return printInfo(cmd.Context(), paths[0]) },
	})
	return cmd
}

func printInfo(ctx context.Context, path string) error {
	var text []byte
	for _, name := range []string{flags.Blend, flags.Ngram, flags.Octets} {
		m, err := (&flags.Model{Name: name, Dictionaries: []string{path}}).Open(ctx)
		switch {
		case err == nil:
			fingerprint := m.Model.Fingerprint()
			text = fmt.Appendf(text, "%s  %x\n", name, fingerprint[:4])
		case name == flags.Ngram:
			return err
		case name == flags.Blend: // most dictionaries are text, so nothing is said of octets
			text = fmt.Appendf(text, "%s  none: %s\n", name, terminal.Message(err))
		}
	}
	_, err := os.Stdout.Write(text)
	return files.About("standard output", err)
}

type builder struct {
	output   string
	force    bool
	size     flags.ByteSize
	messages flags.Messages
}

const (
	maxSamples = 64 << 20
	// Lines are held out in blocks, since a record is much like its neighbours.
	heldOutBlock = 10
	maxHeldOut   = 2000
)

func (b *builder) run(ctx context.Context, paths []string) error {
	switch {
	case b.output == "":
		return errors.New("give -o FILE to say where the dictionary goes")
	case b.messages.IsSet():
		return b.buildFromMessages(ctx, paths)
	case b.size > blend.MaxDictionary:
		return fmt.Errorf("--size is over the limit of %d MiB for a dictionary", blend.MaxDictionary>>20)
	}
	lines, err := readSamples(paths, b.output)
	if err != nil {
		return err
	}
	var kept, heldOut [][]byte
	every := max(10, len(lines)/maxHeldOut)
	for i, block := range slices.Collect(slices.Chunk(lines, min(heldOutBlock, 1+len(lines)/100))) {
		if i%every == every/2 {
			for _, line := range block {
				heldOut = append(heldOut, line[:len(line)-1])
			}
		} else {
			kept = append(kept, block...)
		}
	}
	if len(heldOut) == 0 {
		return fmt.Errorf("the samples have only %d lines; use them as they are, with -D", len(lines))
	}
	text := dictionary.Choose(kept, int(b.size))
	if len(text) == 0 {
		return fmt.Errorf("no line of the samples fits in %d bytes", b.size)
	}
	model, err := blend.New(blend.WithDictionary(text))
	if err != nil {
		return err
	}
	without, err := packetSize(blend.Default(), heldOut)
	with, withErr := packetSize(model, heldOut)
	if err := errors.Join(err, withErr, ctx.Err()); err != nil {
		return err
	}
	// With the gain measured, the lines that were held out may be chosen too.
	text = dictionary.Choose(lines, int(b.size))
	if err := files.WriteFile(b.output, text, 0o600, b.force); err != nil {
		return err
	}
	terminal.Note("%s: %d bytes, from %d of %d lines; use it with -m blend -D",
		b.output, len(text), bytes.Count(text, []byte("\n")), len(lines))
	noteGain(len(heldOut), "lines", with, without)
	terminal.Note("warning: the dictionary holds your users' text, which anyone who gets it can read")
	return nil
}

func noteGain(heldOut int, unit string, with, without float64) {
	terminal.Note("on %d held-out %s, a packet takes %.1f bytes with a dictionary of the others, and %.1f with none: a gain of %.0f%%",
		heldOut, unit, with, without, 100-100*with/without)
}

// readSamples returns the lines that are not empty, each with an LF.
func readSamples(paths []string, output string) (lines [][]byte, err error) {
	err = eachSample(paths, output, func(text []byte) error {
		if sniff.UTF16(text) {
			return errors.New("is UTF-16; convert it to UTF-8 first")
		}
		text = bytes.ReplaceAll(bytes.TrimPrefix(text, []byte(files.ByteOrderMark)), []byte("\r\n"), []byte("\n"))
		for line := range bytes.Lines(append(text, '\n')) {
			if len(line) > 1 {
				lines = append(lines, line)
			}
		}
		return nil
	})
	return lines, err
}

// eachSample calls take with the contents of each file, or of standard input.
func eachSample(paths []string, output string, take func(text []byte) error) error {
	if len(paths) == 0 {
		paths = []string{files.OnlyPath(nil)}
	}
	room := int64(maxSamples)
	for _, path := range paths {
		in, err := files.OpenInput(path)
		if err != nil {
			return err
		}
		text, err := io.ReadAll(io.LimitReader(in, room+1))
		room -= int64(len(text))
		switch {
		case in.Is(output):
			err = errors.New("is also the output; give -o another file")
		case room < 0:
			err = fmt.Errorf("takes the samples over their limit of %d MiB; give a part of them", maxSamples>>20)
		case err == nil:
			err = take(text)
		}
		if err := errors.Join(err, in.Close()); err != nil {
			return files.About(in.Name, err)
		}
	}
	return nil
}

// packetSize returns the mean size of the messages' packets.
func packetSize(m predictor.Model, messages [][]byte) (float64, error) {
	codec, err := occ.NewPacketCodec(occ.WithModel(m), occ.WithMaxOutput(maxSamples))
	if err != nil {
		return 0, err
	}
	sum := 0
	for _, message := range messages {
		packet, err := codec.Pack(message)
		if err != nil {
			return 0, err
		}
		sum += len(packet)
	}
	return float64(sum) / float64(len(messages)), nil
}
