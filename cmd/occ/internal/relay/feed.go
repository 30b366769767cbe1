package relay

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/uplink"
)

const (
	// lastChance is how long a sender with no state goes on after a signal.
	lastChance = 5 * time.Second
	// tellTime is how often a busy sender passes on notes, and tries a full backlog again.
	tellTime = 250 * time.Millisecond
)

// A Feeder gives messages to a sender that runs on UDP.
type Feeder struct {
	Sender  *uplink.Sender
	Address string
	Link    uplink.Link

	Input   string // its name
	Live    bool   // it is a pipe, which can wait
	Durable bool   // the state outlives this run
	OneWay  bool   // nothing is retransmitted
	// Tell is called now and then while messages are on their way.
	Tell func()

	accepted Progress
}

// Accepted returns how much of the input the sender has accepted.
func (f *Feeder) Accepted() Progress { return f.accepted }

// checkLink runs the sender for no time. Bad settings then fail before any line
// is in the state, where a corrected command would send it a second time.
func (f *Feeder) checkLink(ctx context.Context) error {
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	cancel()
	if err := f.Sender.RunUDP(ctx, f.Address, f.Link); !errors.Is(err, context.Canceled) {
		return err
	}
	return nil
}

func (f *Feeder) warn(err error) {
	outlook := "still trying"
	if f.OneWay {
		outlook += ", but with --one-way a packet that has left is not sent again"
	}
	terminal.Warn("%s; %s", terminal.Message(err), outlook)
}

// Run returns once the batches have ended and all is confirmed. After the end of
// ctx it returns as soon as what was read is saved, or else tries for a moment to deliver it.
func (f *Feeder) Run(ctx context.Context, batches <-chan Batch) error {
	if err := f.checkLink(ctx); err != nil {
		return err
	}
	f.Link.Report = f.warn
	running, stop := context.WithCancelCause(context.WithoutCancel(ctx))
	stopped := make(chan struct{})
	go func() {
		stop(f.Sender.RunUDP(running, f.Address, f.Link))
		close(stopped)
	}()
	defer func() {
		stop(nil)
		<-stopped
	}()

	// Waiting ends when the sender fails, and after a signal.
	waiting, giveUp := context.WithCancel(running)
	defer giveUp()
	defer context.AfterFunc(ctx, func() {
		if f.Durable {
			giveUp()
		} else {
			time.AfterFunc(lastChance, giveUp)
		}
	})()

	err := f.feed(running, waiting, batches)
	if !f.Durable {
		f.Sender.Drain()
	}
	for (!f.Durable || ctx.Err() == nil) && waiting.Err() == nil && !f.wait(waiting) {
	}
	switch left := f.Sender.Stats().Unconfirmed; {
	case running.Err() != nil:
		return context.Cause(running)
	case left > 0 && !f.Durable:
		return errors.Join(err, fmt.Errorf("%d messages are unconfirmed, and may be lost; with --state they would wait for the next run", left))
	}
	return err
}

// wait hurries the sender for a moment, and reports whether all is confirmed.
func (f *Feeder) wait(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, tellTime)
	defer cancel()
	defer f.Tell()
	return f.Sender.Wait(ctx) == nil
}

func (f *Feeder) feed(running, waiting context.Context, batches <-chan Batch) (failed error) {
	for {
		var tell <-chan time.Time
		if f.Tell(); f.Sender.Stats().Waiting > 0 {
			tell = time.After(4 * tellTime)
		}
		select {
		case b, ok := <-batches:
			if !ok {
				return failed
			} else if b.Err != nil {
				terminal.Report(files.About(f.Input, b.Err))
				failed = terminal.ErrReported
			} else if err := f.accept(waiting, b); err != nil {
				return err
			}
		case <-tell:
		case <-running.Done():
			return nil
		}
	}
}

// accept gives a batch to the sender, and waits for room in the backlog until ctx ends.
func (f *Feeder) accept(ctx context.Context, b Batch) error {
	for {
		refused := f.accepted.offer(f.Sender, &b, f.Input)
		if !errors.Is(refused, uplink.ErrBacklog) || ctx.Err() != nil {
			return refused
		}
		if !f.Durable && !f.Live && f.Sender.Stats().Starved { // the rest of a file would go over the budget at its end anyway
			f.Sender.Drain()
		}
		f.wait(ctx)
	}
}
