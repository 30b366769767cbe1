package relay

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/flags"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/uplink"
)

const (
	// batchSize is how many datagrams share a write to the disk. A crash sends at most these twice.
	batchSize = 256
	// While replies can come, a sender asks again after leastAsk or its Patience,
	// and then doubles that time up to askBackOff times as long.
	leastAsk, askBackOff = time.Second, 64
)

// An OutputError is a failure to write datagrams or messages.
type OutputError struct{ error }

func (e OutputError) Unwrap() error { return e.error }

// A Pump passes messages through a sender, and writes its datagrams.
type Pump struct {
	Sender   *uplink.Sender
	Out      io.Writer
	Alphabet flags.Alphabet
	Size     int
	Replies  *Replies // or nil

	Input   string // its name
	Live    bool   // it is a pipe, which can wait
	Durable bool   // the state outlives this run
	Linger  bool   // at the end, a message that is not due waits for a later run
	Ask     bool
	// Patience is how long a message may wait. No reply is expected sooner than that.
	Patience time.Duration
	// Tell, if not nil, is called after each burst of datagrams.
	Tell func()

	pending   Batch // read, and not yet accepted
	accepted  Progress
	failed    error
	confirmed bool
	ended     bool // the input has
	askDelay  time.Duration
	askAt     time.Time
}

// Run returns once the batches have ended and what is due has been written. The
// end of ctx only stops it from waiting for replies or for room in the backlog.
func (p *Pump) Run(ctx context.Context, batches <-chan Batch) error {
	if err := p.firstReplies(); err != nil {
		return err
	}
	for batches != nil || len(p.pending.Messages) > 0 {
		if err := p.accept(ctx); errors.Is(err, uplink.ErrBacklog) || errors.Is(err, occ.ErrTooLarge) {
			return errors.Join(err, p.finish(ctx))
		} else if err != nil { // to go on would note datagrams as sent that may not be
			return err
		}
		if len(p.pending.Messages) > 0 { // the backlog is full
			if _, err := p.wait(ctx.Done(), nil); err != nil {
				return err
			}
		} else if ended, err := p.wait(nil, batches); err != nil {
			return err
		} else if ended {
			batches = nil
		}
	}
	if err := p.finish(ctx); err != nil {
		return err
	}
	return p.failed
}

// Accepted returns how much of the input the sender has accepted.
func (p *Pump) Accepted() Progress { return p.accepted }

// wait writes what is due, and then waits for a batch, a reply, a timer or stop.
// It reports whether the batches have ended.
func (p *Pump) wait(stop <-chan struct{}, batches <-chan Batch) (ended bool, err error) {
	var timer, poll, ask <-chan time.Time
	var piped <-chan spelled
	if err := p.emit(); err != nil {
		return false, err
	}
	if at, ok := p.Sender.Deadline(time.Now()); ok {
		timer = time.After(time.Until(at))
	}
	if p.hearsPipe() {
		piped = p.Replies.piped
	} else if p.Replies != nil && !p.Replies.isPipe {
		poll = time.After(pollTime)
	}
	firstAsk := max(leastAsk, min(p.Patience, 24*time.Hour))
	if p.ended {
		firstAsk = leastAsk
	}
	if stats := p.Sender.Stats(); stats.InFlight == 0 {
		p.askDelay = 0
	} else if (piped != nil || poll != nil) && (p.Ask || batches == nil || stats.Stalled) {
		if p.askDelay == 0 {
			p.askDelay, p.askAt = firstAsk, time.Now().Add(firstAsk)
		}
		ask = time.After(time.Until(p.askAt))
	}

	select {
	case b, ok := <-batches:
		if p.pending = b; b.Err != nil {
			p.report(files.About(p.Input, b.Err))
		}
		if ended = !ok; poll != nil {
			err = p.pollReplies(false)
		}
	case line, ok := <-piped:
		err = p.takePiped(line, ok)
	case <-poll:
		err = p.pollReplies(false)
	case <-ask:
		p.askDelay = min(2*p.askDelay, askBackOff*firstAsk)
		p.askAt = time.Now().Add(p.askDelay)
		p.Sender.Ask()
	case <-timer:
	case <-stop:
	}
	return ended, err
}

// emit writes all the datagrams that are due.
func (p *Pump) emit() error {
	for {
		batch, err := p.Sender.NextBatch(time.Now(), p.Size, batchSize)
		if err != nil {
			return err
		}
		if len(batch) == 0 {
			if !p.isDeaf() || !p.Sender.Stats().Stalled {
				break
			}
			if err := p.confirm(); err != nil {
				return err
			}
		}
		var text []byte
		for _, datagram := range batch {
			text = append(append(text, p.Alphabet.Encode(datagram)...), '\n')
		}
		if _, err := p.Out.Write(text); err != nil {
			return OutputError{files.About("standard output", err)}
		}
	}
	if p.Tell != nil {
		p.Tell()
	}
	return nil
}

// finish sends what waits at the end of the input. While replies come through a
// pipe, it stays until they confirm it all, unless a later run can see to that.
func (p *Pump) finish(ctx context.Context) error {
	p.Live, p.pending, p.ended = false, Batch{}, true
	stays := p.hearsPipe() && (p.Ask || !p.Durable)
	if !p.Durable {
		p.Sender.Drain()
	} else if !p.Linger {
		p.Sender.Flush()
	}
	if p.Ask || stays {
		p.Sender.Ask()
	}
	if err := p.emit(); err != nil {
		return err
	}
	for stays && p.hearsPipe() && ctx.Err() == nil && p.Sender.Stats().InFlight > 0 {
		if _, err := p.wait(ctx.Done(), nil); err != nil {
			return err
		}
		if err := p.emit(); err != nil {
			return err
		}
	}
	if stats := p.Sender.Stats(); stays && !p.Durable && stats.InFlight > 0 {
		terminal.Warn("warning: the replies ended before they had confirmed the last %d messages", stats.Unconfirmed)
	}
	if p.Replies != nil {
		p.Replies.piped = nil
	}
	return p.emit()
}
