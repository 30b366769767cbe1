package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/flags"
	"github.com/occ/occ/cmd/occ/internal/relay"
	"github.com/occ/occ/cmd/occ/internal/stop"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/cmd/occ/internal/uptime"
	"github.com/occ/occ/uplink"
)

const (
	// defaultSize is that of an Iridium SBD message from a device.
	defaultSize  = 340
	defaultEvery = time.Second
	// fairSample is the least text that shows whether a rule saves anything.
	fairSample = 4 << 10
	// udpCheck is long because anything may arrive at a port.
	udpCheck = 32
)

type sender struct {
	flags.Uplink
	loss          flags.Loss
	every         flags.Every
	budget        flags.Budget
	head          atomic.Pointer[[]byte] // the start of the input, until the rules have been tried on it
	teller        *relay.BudgetTeller    // nil with no budget
	size, backlog flags.ByteSize
	oneWay, check int
	ask           bool
	to            flags.To
}

func sendCommand() *cobra.Command {
	s := sender{size: defaultSize}
	cmd := &cobra.Command{
		Use:   "send [FILE]",
		Short: "Turn lines into datagrams for a link that may lose some",
		Long: `Turn the lines of FILE or standard input into datagrams of at most --size bytes,
and print one datagram to a line. occ receive turns them back into the same text.

One model learns all the lines, so a lost datagram must be sent again: carry the
receiver's replies back to --replies. If there is no way back, give --one-way.

With --to, it sends over UDP to occ receive --listen and retransmits by itself. At
the end of the input it waits until all is confirmed.`,
		Example: `  tail -f sensors.csv | occ send --size 340 --every 10m --one-way 8 --alphabet hex | my-modem-script
  occ send --state DIR --replies FILE --ask < new-lines
  tail -f sensors.csv | occ send --to collector.example:7007 --key pump-7.key --state DIR --every 1m`,
		Args: files.AtMostOneFile,
		RunE: func(cmd *cobra.Command, args []string) error { return s.run(cmd, files.OnlyPath(args)) },
	}
	s.Register(cmd, flags.Blend, "read the receiver's replies from `FILE`, and first send what they ask for")
	s.loss.Register(cmd, "keep")
	s.every.Register(cmd, "let a line wait at most `TIME` for its datagram to fill; with 0, each leaves at once (default 1s)")
	s.budget.Register(cmd)
	s.to.Register(cmd)
	f := cmd.Flags()
	f.Var(&s.size, "size", "make no datagram larger than `N` bytes, from 11 up; with --to, no UDP payload, and 1200 by default")
	f.BoolVar(&s.ask, "ask", false, "ask for a reply if anything is unconfirmed")
	f.IntVar(&s.oneWay, "one-way", 0, "expect no replies, and restart the model every `N` datagrams, so that a loss costs at most those")
	f.IntVar(&s.check, "check", 8, "guard each datagram with this many `BITS`: 8, 16, 24 or 32; with --to it is 32")
	f.Var(&s.backlog, "backlog", "hold at most `SIZE` bytes that are unsent or unconfirmed (default 8M)")
	return cmd
}

// config returns the sender's settings, apart from the model.
func (s *sender) config(cmd *cobra.Command) (c uplink.Config, err error) {
	switch {
	case s.size < uplink.MinSize:
		return c, fmt.Errorf("--size is %d, and must be at least %d", s.size, uplink.MinSize)
	case cmd.Flags().Changed("one-way") && s.oneWay < 1:
		return c, fmt.Errorf("--one-way is %d, and must be at least 1", s.oneWay)
	case s.check < 1:
		return c, fmt.Errorf("--check is %d, and must be from 8 to 32", s.check)
	case s.to.Address != "" && s.check != udpCheck:
		return c, fmt.Errorf("--check is %d, and with --to it is always %d", s.check, udpCheck)
	case s.oneWay > 0 && (s.ask || s.Replies != ""):
		return c, errors.New("--one-way takes no replies, so it does not go with --ask or --replies")
	}
	if err := s.Messages.Settle(&s.Models, &s.loss); err != nil {
		return c, err
	}
	if c, err = s.Config(cmd); err != nil {
		return c, err
	}
	c.OneWay, c.Check, c.MaxBacklog, c.Every = s.oneWay, s.check, s.backlog.Int(), defaultEvery
	if s.every.Delay != nil {
		c.Every = *s.every.Delay
	}
	if err := s.loss.Configure(&c); err != nil {
		return c, err
	}
	if c.Budget, err = s.budget.Get(); c.Budget != nil {
		c.Budget.Uptime = uptime.Now
		s.teller = &relay.BudgetTeller{Verbose: s.Models.Verbose, HasTolerances: s.loss.Tolerances != nil}
	}
	return c, err
}

// tell passes on what the rules and the budget have to say so far.
func (s *sender) tell(up *uplink.Sender) {
	if head := s.head.Swap(nil); head != nil && len(*head) >= fairSample && s.teller == nil {
		s.loss.Observe(*head)
	}
	s.loss.Tell(false)
	if s.teller != nil {
		s.teller.Tell(up.Stats())
	}
}

func (s *sender) run(cmd *cobra.Command, path string) error {
	ctx := cmd.Context()
	alphabet, err := s.Alphabet()
	if err != nil {
		return err
	}
	link, err := s.to.Link(cmd)
	if err != nil {
		return err
	}
	if cmd.Flags().Changed("size") {
		link.Size = s.size.Int()
	}
	if s.to.Address != "" && !cmd.Flags().Changed("check") {
		s.check = udpCheck
	}
	in, err := files.OpenInput(path)
	if err != nil {
		return err
	}
	defer in.Close()
	config, err := s.config(cmd)
	if err != nil {
		return err
	}
	if s.Messages.IsSet() {
		s.Models.Name = cmp.Or(s.Models.Name, flags.Octets)
	}
	s.Models.Name = cmp.Or(s.Models.Name, flags.Blend)
	model, err := s.Models.Open(ctx)
	if err != nil {
		return err
	}
	defer model.Close()
	config.Model = model.Model
	config.Alone = config.Every == 0 && config.Budget == nil && s.to.Address == ""
	up, err := uplink.NewSender(config)
	if err != nil {
		return aboutState(s.State, err)
	}

	// After a signal, what has been read still goes out.
	running, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	batches := s.read(ctx, running, in)
	if s.to.Address != "" {
		feeder := relay.Feeder{
			Sender: up, Address: s.to.Address, Link: link, OneWay: s.oneWay > 0,
			Input: in.Name, Live: in.EndsOnStop(), Durable: s.State != "", Tell: func() { s.tell(up) },
		}
		err = feeder.Run(ctx, batches)
		s.summarise(up.Stats())
		s.noteCut(ctx, in, feeder.Accepted(), err)
		return errors.Join(err, up.Close())
	}
	pump := relay.Pump{
		Sender: up, Out: os.Stdout, Alphabet: alphabet, Size: s.size.Int(), Ask: s.ask,
		Input: in.Name, Live: in.EndsOnStop(), Patience: config.Every,
		Tell: func() { s.tell(up) }, Durable: s.State != "", Linger: s.State != "" && s.every.Delay != nil,
	}
	if s.Replies != "" {
		if pump.Replies, err = relay.OpenReplies(running, s.Replies, alphabet); err != nil {
			return errors.Join(files.About(s.Replies, err), up.Close())
		}
	}
	err = pump.Run(ctx, batches)
	s.summarise(up.Stats())
	s.noteCut(ctx, in, pump.Accepted(), err)
	if _, ok := errors.AsType[relay.OutputError](err); ok {
		return err // closing would note the last datagrams as sent
	}
	return errors.Join(err, up.Close())
}

// noteCut says where a later run must go on, if a signal or an error has ended this one early.
func (s *sender) noteCut(ctx context.Context, in *files.Input, accepted relay.Progress, err error) {
	signalled := ctx.Err() != nil && !in.EndsOnStop()
	failed := err != nil && !errors.Is(err, terminal.ErrReported)
	if s.State != "" && (signalled || failed) {
		terminal.Note("%s: %s", in.Name, accepted.Advice())
	}
}

// read starts to read the messages. The end of ctx is an end of the input, and
// that of running means that nobody takes them any more.
func (s *sender) read(ctx, running context.Context, in *files.Input) <-chan relay.Batch {
	stop.Gently()
	var src io.Reader = in
	if in.EndOnStop(ctx); !in.EndsOnStop() {
		src = stop.Reader(ctx, in)
	}
	source := relay.Source{Spelling: &s.Messages, Head: s.warnOf(in.Name)}
	return source.Read(running, src)
}

// warnOf returns a function that warns if the input is sent exact against the user's wish.
func (s *sender) warnOf(name string) func(head []byte) {
	return func(head []byte) {
		s.head.Store(&head)
		if s.loss.IsLossy() && !relay.IsText(head) {
			terminal.Warn("%s is not plain text in UTF-8 or the like, so it is sent without loss", name)
		}
	}
}

func (s *sender) summarise(stats uplink.SenderStats) {
	if stats.Symbols > 0 {
		s.loss.Tell(true)
	}
	if s.teller != nil {
		s.teller.End(stats)
	}
	if stats.Stalled && stats.Waiting > 0 {
		terminal.Warn("%d messages wait, because %d datagrams are unconfirmed; they go on once --replies brings the receiver's replies", stats.Waiting, stats.InFlight)
	}
	if !s.Models.Verbose {
		return
	}
	terminal.Note("sent: %d messages of %d bytes, in %d datagrams of %d bytes (%.2f a message), with %d repeats",
		stats.Messages, stats.Bytes, stats.Datagrams, stats.Compressed, terminal.Ratio(stats.Compressed, stats.Messages), stats.Retransmissions)
	if stats.Guesses > 0 {
		terminal.Note("guesses: %d of %d symbols", stats.Guesses, stats.Symbols)
	}
	terminal.Note("backlog: %d messages waiting, %d sent and unconfirmed in %d datagrams, %d bytes",
		stats.Waiting, stats.Unconfirmed-stats.Waiting, stats.InFlight, stats.Backlog)
}

// aboutState names the state's folder in an error that is about it.
func aboutState(dir string, err error) error {
	if errors.Is(err, uplink.ErrLocked) || errors.Is(err, occ.ErrDamaged) || errors.Is(err, occ.ErrVersion) {
		return fmt.Errorf("--state %s: %w", dir, err)
	}
	return err
}
