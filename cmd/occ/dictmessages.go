package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/occ/occ/cmd/occ/internal/dictionary"
	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/predictor/octets"
)

// maxSpelled is the largest file of a dictionary of octets: two digits for each byte.
const maxSpelled = 2 * octets.MaxDictionary

// buildFromMessages makes a dictionary for the model octets.
func (b *builder) buildFromMessages(ctx context.Context, paths []string) error {
	if b.size > maxSpelled {
		return fmt.Errorf("--size is over the limit of %d MiB for a dictionary of messages", maxSpelled>>20)
	}
	var messages [][]byte
	err := eachSample(paths, b.output, func(text []byte) error {
		more, err := b.messages.DecodeAll(text, direct.MaxMessage)
		messages = append(messages, more...)
		return err
	})
	if err != nil {
		return err
	}
	// The last tenth is held out, since clocks and counters run on after a dictionary is made.
	cut := len(messages) - min(len(messages)/10, maxHeldOut)
	if cut == len(messages) {
		return fmt.Errorf("the samples have only %d messages; use them as they are, with -m octets -D", len(messages))
	}
	trial, chosen := dictionary.ChooseMessages(messages[:cut], int(b.size)), dictionary.ChooseMessages(messages, int(b.size))
	if len(trial) == 0 {
		return fmt.Errorf("no message of the samples fits in %d bytes", b.size)
	}
	model, err := octets.New(octets.WithDictionary(trial))
	if err != nil {
		return err
	}
	without, err := packetSize(octets.Default(), messages[cut:])
	with, withErr := packetSize(model, messages[cut:])
	if err := errors.Join(err, withErr, ctx.Err()); err != nil {
		return err
	}
	text := dictionary.Spell(chosen)
	if err := files.WriteFile(b.output, text, 0o600, b.force); err != nil {
		return err
	}
	terminal.Note("%s: %d bytes, from %d of %d messages; use it with -m octets -D", b.output, len(text), len(chosen), len(messages))
	noteGain(len(messages)-cut, "messages", with, without)
	terminal.Note("warning: the dictionary holds your messages, which anyone who gets it can read")
	return nil
}
