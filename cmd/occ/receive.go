package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/flags"
	"github.com/occ/occ/cmd/occ/internal/relay"
	"github.com/occ/occ/cmd/occ/internal/stop"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/uplink"
)

type receiver struct {
	flags.Uplink
	guess  flags.Guess
	from   string
	shelf  flags.Shelf
	listen flags.Listen
}

func receiveCommand() *cobra.Command {
	var r receiver
	cmd := &cobra.Command{
		Use:   "receive [FILE]",
		Short: "Turn the datagrams of occ send back into lines",
		Long: `Read the datagrams of occ send from FILE or standard input, one to a line, and
print the messages in order. Datagrams may be lost, repeated or out of order.
Carry the replies in --replies back to the sender, which retransmits what is lost.

The model and its settings come from the datagrams. Only a dictionary, or a
checkpoint's folder, must be given here too.

With --listen, it is a collector: it serves any number of occ send --to over UDP
until it is stopped. With no --key it listens on loopback only, unless --private.`,
		Example: `  occ send sensors.csv | occ receive
  occ receive --state DIR --replies FILE < datagrams >> sensors.csv
  occ receive --listen :7007 --key fleet.keys --state DIR --tag >> fleet.log`,
		Args: files.AtMostOneFile,
		RunE: func(cmd *cobra.Command, args []string) error { return r.run(cmd, files.OnlyPath(args)) },
	}
	r.Register(cmd, "", "write the replies for the sender to `FILE`, in place of what it held")
	r.guess.Register(cmd)
	r.listen.Register(cmd)
	cmd.Flags().StringVar(&r.from, "from", "", "use the state of the sender `NAME`, such as a modem's IMEI, so that one folder serves many")
	return cmd
}

func (r *receiver) config(cmd *cobra.Command) (uplink.Config, error) {
	c, err := r.Config(cmd)
	c.Name = r.from
	c.ModelFunc = func(h occ.Header) (predictor.Model, error) {
		m, err := r.shelf.ModelFor(cmd.Context(), r.Models, h)
		if err != nil {
			return nil, relay.ModelError{Err: fmt.Errorf("the sender's model: %w", err)}
		}
		return m, nil
	}
	return c, err
}

func (r *receiver) printer() *relay.Printer {
	return &relay.Printer{Out: os.Stdout, Spelling: &r.Messages, Guess: &r.guess, Sync: r.State != ""}
}

func (r *receiver) run(cmd *cobra.Command, path string) error {
	defer r.shelf.Close()
	switch fleet, err := r.listen.Fleet(cmd); {
	case err != nil:
		return err
	case r.listen.Address != "" && cmd.Flags().NArg() > 0:
		return errors.New("--listen takes its datagrams from the network, so it does not go with a FILE")
	case r.listen.Address != "":
		return r.collect(cmd, fleet)
	}
	if cmd.Flags().Changed("from") && (r.from == "" || r.State == "") {
		return errors.New("--from picks a sender's state, so it needs a name and --state")
	}
	alphabet, err := r.Alphabet()
	if err != nil {
		return err
	}
	in, err := files.OpenInput(path)
	if err != nil {
		return err
	}
	defer in.Close()
	config, err := r.config(cmd)
	if err != nil {
		return err
	}
	up, err := uplink.NewReceiver(config)
	if err != nil {
		return aboutState(r.State, err)
	}
	err = r.receive(cmd.Context(), up, in, alphabet)
	if err == nil || errors.Is(err, terminal.ErrReported) {
		err = cmp.Or(r.summarise(up.Stats()), err)
	}
	if closeErr := up.Close(); closeErr != nil && (err == nil || errors.Is(err, terminal.ErrReported)) {
		return closeErr
	}
	return err
}

func (r *receiver) receive(ctx context.Context, up *uplink.Receiver, in *files.Input, alphabet flags.Alphabet) (err error) {
	replies := io.Discard
	if r.Replies != "" {
		if in.Is(r.Replies) {
			return fmt.Errorf("--replies %s would overwrite the datagrams", r.Replies)
		}
		if out, err := os.Stdout.Stat(); err == nil && out.Mode().IsRegular() {
			if info, err := os.Stat(r.Replies); err == nil && os.SameFile(info, out) {
				return fmt.Errorf("--replies %s would overwrite the messages", r.Replies)
			}
		}
		// Opened for reading too, a named pipe neither waits for the sender nor fails once it has left.
		f, err := os.OpenFile(r.Replies, os.O_RDWR|os.O_CREATE|os.O_TRUNC, 0o666)
		if err != nil {
			return files.About(r.Replies, err)
		}
		defer f.Close()
		replies = f
	}
	stop.Gently() // a message that has been printed must also be noted in the state
	return relay.Receive(in.EndOnStop(ctx), up, in, alphabet, r.printer(), replies)
}

// summarise says what has not arrived, and fails if it never can.
func (r *receiver) summarise(stats uplink.ReceiverStats) (err error) {
	if r.Models.Verbose {
		terminal.Note("received: %d messages of %d bytes, in %d datagrams of %d bytes (%.2f a message), with %d repeats",
			stats.Messages, stats.Bytes, stats.Datagrams, stats.Compressed, terminal.Ratio(stats.Compressed, stats.Messages), stats.Duplicates)
		terminal.Note("replies: %d of %d bytes; backlog: %d datagrams held after message %d; %d messages missing",
			stats.Replies, stats.ReplyBytes, stats.Held, stats.Delivered, stats.Missing)
	}
	cause := "an earlier datagram"
	if stats.Delivered == 0 {
		cause = "their sender's first datagram, unless they are damaged or foreign"
	}
	switch {
	case stats.Held > 0 && r.State == "":
		terminal.Note("the messages from %d on are missing: %d datagrams cannot be decoded without %s", stats.Delivered+1, stats.Held, cause)
		return terminal.ErrReported
	case stats.Held > 0:
		terminal.Warn("the messages from %d on have not arrived yet: %d datagrams wait for %s", stats.Delivered+1, stats.Held, cause)
	}
	if stats.Missing > 0 {
		return terminal.ErrReported
	}
	return nil
}
