package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/occ/occ/cmd/occ/internal/flags"
	"github.com/occ/occ/cmd/occ/internal/relay"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/loss"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/uplink"
)

// An uplinkTrial is the part of try that sends the lines in datagrams.
type uplinkTrial struct {
	size   flags.ByteSize
	budget flags.Budget
}

// uplinkFigures are what that measures, on a link that loses nothing.
type uplinkFigures struct {
	Size                int     `json:"size"`
	Messages            int64   `json:"messages"`
	Datagrams           int64   `json:"datagrams"`
	Bytes               int64   `json:"bytes"`
	MessagesPerDatagram float64 `json:"messages_per_datagram"`

	BudgetBytes float64 `json:"budget_bytes,omitempty"` // for all the messages
	ExcessBytes int64   `json:"excess_bytes,omitempty"`
	// AtDivisor counts the messages by the divisor of their tolerances. 0 is exact.
	AtDivisor map[int]int64 `json:"messages_at_divisor,omitempty"`

	period   time.Duration // of the budget
	divisors []int         // of each message
	text     []byte        // as received
}

func (u *uplinkTrial) register(cmd *cobra.Command) {
	cmd.Flags().Var(&u.size, "size", "also show how many lines fit in a datagram of `N` bytes, as occ send makes them")
	u.budget.Register(cmd)
}

// config returns the sender's settings, or nil if no flag asks for the uplink.
func (u *uplinkTrial) config(lossFlags *flags.Loss) (*uplink.Config, error) {
	budget, err := u.budget.Get()
	switch {
	case err != nil || budget == nil && u.size == 0:
		return nil, err
	case u.size != 0 && u.size < uplink.MinSize:
		return nil, fmt.Errorf("--size is %d, and must be at least %d", u.size, uplink.MinSize)
	}
	// The time stands still, so every datagram fills, and the backlog takes the whole file.
	c := &uplink.Config{Every: time.Hour, Budget: budget, MaxBacklog: 1 << 30}
	return c, lossFlags.Configure(c)
}

// tolerancesOf returns the rule of --within in a sender's settings, or nil.
func tolerancesOf(c *uplink.Config) *loss.Tolerances {
	for _, rule := range c.Loss {
		if t, ok := rule.(*loss.Tolerances); ok {
			return t
		}
	}
	return nil
}

// linesOf cuts a text into messages as occ send does.
func linesOf(text []byte) (messages [][]byte) {
	for line := range bytes.Lines(text) {
		messages = slices.AppendSeq(messages, slices.Chunk(line, uplink.MaxMessage))
	}
	return messages
}

// run passes the messages, one at a time, from a sender to a receiver. A file has
// no clock, so it is taken to span one period of a budget.
func (u *uplinkTrial) run(ctx context.Context, c uplink.Config, m predictor.Model, messages [][]byte) (f *uplinkFigures, err error) {
	f, c.Model = &uplinkFigures{Size: cmp.Or(u.size.Int(), defaultSize), Messages: int64(len(messages))}, m
	if b := c.Budget; b != nil {
		if f.period, f.BudgetBytes = b.Per, b.Bytes; b.Per == 0 {
			f.BudgetBytes *= float64(len(messages))
		} else {
			c.Budget = &uplink.Budget{Bytes: b.Bytes / float64(max(len(messages), 1)), Burst: b.Burst}
		}
	}
	sender, err := uplink.NewSender(c)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, sender.Close()) }()
	receiver, err := uplink.NewReceiver(c)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, receiver.Close()) }()

	for _, message := range messages {
		if err := cmp.Or(sender.Send(time.Time{}, message), f.carry(sender, receiver), ctx.Err()); err != nil {
			return nil, err
		}
		f.divisors = append(f.divisors, sender.Stats().Divisor)
	}
	sender.Drain()
	if err := f.carry(sender, receiver); err != nil {
		return nil, err
	}
	stats := sender.Stats()
	f.Datagrams, f.Bytes, f.ExcessBytes = stats.Datagrams, stats.Compressed, stats.Excess
	f.MessagesPerDatagram = terminal.Ratio(f.Messages, f.Datagrams)
	if c.Budget != nil && tolerancesOf(&c) != nil {
		f.AtDivisor = map[int]int64{}
		for _, divisor := range f.divisors {
			f.AtDivisor[divisor]++
		}
	}
	return f, nil
}

// carry moves the datagrams that are due to the receiver, and its replies back.
func (f *uplinkFigures) carry(sender *uplink.Sender, receiver *uplink.Receiver) error {
	for {
		datagram, err := sender.Next(time.Time{}, f.Size)
		if datagram == nil {
			return err
		}
		reply, err := receiver.Receive(datagram, func(messages []uplink.Message) error {
			for _, m := range messages {
				f.text = append(f.text, m.Data...)
			}
			return nil
		})
		if err == nil && reply != nil {
			err = sender.HandleReply(reply)
		}
		if err != nil {
			return err
		}
	}
}

// appendTo adds the figures to try's report. Unit is what a message is called.
func (f *uplinkFigures) appendTo(b []byte, unit string) []byte {
	if f == nil {
		return b
	}
	b = fmt.Appendf(b, "\nuplink   %.1f %ss in a datagram of %d bytes: %d datagrams, %d bytes, %.2f bytes a %s\n",
		f.MessagesPerDatagram, unit, f.Size, f.Datagrams, f.Bytes, terminal.Ratio(f.Bytes, f.Messages), unit)
	if f.BudgetBytes > 0 {
		b = fmt.Appendf(b, "budget   %.0f bytes and the burst", f.BudgetBytes)
		if f.period > 0 {
			b = fmt.Appendf(b, ", if these %ss come in %v", unit, f.period)
		}
		if b = append(b, '\n'); f.ExcessBytes > 0 {
			b = fmt.Appendf(b, "         too small by %d bytes, so %ss would wait in the backlog\n", f.ExcessBytes, unit)
		}
	}
	for _, divisor := range slices.Sorted(maps.Keys(f.AtDivisor)) {
		b = fmt.Appendf(b, "         tolerance %s: %.1f%% of the %ss\n", relay.Tolerance(divisor), 100*terminal.Ratio(f.AtDivisor[divisor], f.Messages), unit)
	}
	return b
}
