package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/flags"
	"github.com/occ/occ/internal/sniff"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/uplink"
)

// runMessages is try for a file in which each line spells a binary message. Like
// send, it uses octets by default. Config is nil unless a flag asks for the uplink.
func (t *trial) runMessages(ctx context.Context, path string, config *uplink.Config) error {
	t.models.Name = cmp.Or(t.models.Name, flags.Octets)
	text, err := readAll(path)
	if err != nil {
		return err
	}
	messages, err := t.messages.DecodeAll(text, uplink.MaxMessage)
	if err != nil {
		return files.About(files.InputName(path), err)
	}
	m, err := t.models.Open(ctx)
	if err != nil {
		return err
	}
	defer m.Close()

	original, opts := bytes.Join(messages, nil), []occ.Option{occ.WithModel(m.Model)}
	trip, err := roundTrip(ctx, original, opts, opts)
	if err != nil {
		return err
	}
	if !bytes.Equal(original, trip.text) {
		return errors.New("the reader's bytes differ from the input")
	}
	f := figures{
		Model: predictor.Describe(m.Model).String(), Engine: m.Engine(), Exact: true, messages: messages,
		BytesIn: int64(len(original)), BytesOut: int64(len(trip.stream)), Symbols: trip.stats.Symbols,
		EncodeSeconds: trip.encode.Seconds(), DecodeSeconds: trip.decode.Seconds(),
	}
	if config != nil {
		if f.Uplink, err = t.uplink.run(ctx, *config, m.Model, messages); err != nil {
			return err
		}
	}
	if err := f.measureRivals(ctx, original, opts); err != nil {
		return err
	}
	f.LosslessBytes, f.LosslessFlushed = f.BytesOut, f.FlushedBytes
	if t.json {
		return files.About("standard output", json.NewEncoder(os.Stdout).Encode(f))
	}
	report := f.appendTable(nil, m.String())
	switch {
	case t.models.Name != flags.Octets:
		report = append(report, "\nFor binary messages, try -m octets.\n"...)
	case config == nil:
		report = append(report, "\nIn one block, -m octets cannot see where messages end, and each flush costs\nabout two bytes. An uplink has neither cost: add such as --size 340 to see it.\n"...)
	}
	_, err = os.Stdout.Write(report)
	return files.About("standard output", err)
}

// binaryAdvice points to the model octets if a text is binary data or spells some. Otherwise it returns "".
func (t *trial) binaryAdvice(text []byte) string {
	const perLine = "If it consists of messages, write each on a line in hexadecimal and add --messages hex.\n"
	switch spelling := flags.GuessSpelling(text); {
	case spelling != "":
		return fmt.Sprintf("\nThese lines look like binary messages. Try --messages %s -m octets.\n", spelling)
	case !sniff.Binary(text):
		return ""
	case t.models.Name == flags.Octets:
		return "\nThe model octets does best when it knows where each message ends.\n" + perLine
	}
	return "\nFor binary data, try -m octets.\n" + perLine
}
