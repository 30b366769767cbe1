package relay

import (
	"context"
	"errors"
	"fmt"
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
	accepted  int   // lines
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

// Accepted returns the number of the last line that the sender has accepted.
func (p *Pump) Accepted() int { return p.accepted }

// firstReplies takes the replies that are already there.
func (p *Pump) firstReplies() error {
	if p.Replies == nil {
		return nil
	}
	if !p.Replies.isPipe {
		return p.pollReplies(true)
	}
	for patience := time.After(pollTime); p.hearsPipe() && !p.Replies.idle; {
		select {
		case line, ok := <-p.Replies.piped:
			if err := p.takePiped(line, ok); err != nil {
				return err
			}
		case <-patience:
			return nil
		}
	}
	return nil
}

func (p *Pump) pollReplies(isFirst bool) error {
	lines, err := p.Replies.poll(isFirst)
	for _, line := range lines {
		if err := p.takeReply(line); err != nil {
			return err
		}
	}
	return files.About(p.Replies.path, err)
}

func (p *Pump) takePiped(line spelled, ok bool) error {
	if !ok {
		p.Replies.piped = nil
		return nil
	}
	if p.Replies.idle = errors.Is(line.err, io.EOF); p.Replies.idle || line.number == 0 && line.err == nil {
		return nil // a writer has closed the pipe, or opened it
	}
	return p.takeReply(line)
}

func (p *Pump) takeReply(line spelled) error {
	p.askDelay = 0
	if line.err == nil {
		if line.err = p.Sender.HandleReply(line.data); !errors.Is(line.err, occ.ErrDamaged) {
			return line.err
		}
	}
	p.report(fmt.Errorf("%s: line %d: %w", p.Replies.path, line.number, line.err))
	return nil
}

func (p *Pump) report(err error) {
	terminal.Report(err)
	p.failed = terminal.ErrReported
}

// hearsPipe reports whether replies may still come through a pipe. Once a writer
// has closed it, another is waited for only as long as the input goes on.
func (p *Pump) hearsPipe() bool {
	return p.Replies != nil && p.Replies.piped != nil && (p.Live || !p.Replies.idle)
}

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

// accept gives the pending messages to the sender. It leaves those for which the
// backlog has no room yet, and fails if it never will.
func (p *Pump) accept(ctx context.Context) error {
	send := p.Sender.Send
	if p.pending.Exact {
		send = p.Sender.SendExact
	}
	for count := len(p.pending.Messages); len(p.pending.Messages) > 0; {
		count = min(count, len(p.pending.Messages))
		err := send(time.Now(), p.pending.Messages[:count]...)
		isFull := errors.Is(err, uplink.ErrBacklog)
		switch {
		case err == nil:
			p.pending.Messages, p.pending.Line = p.pending.Messages[count:], p.pending.Line+count
			p.accepted = p.pending.Line - 1
		case count > 1 && (isFull || errors.Is(err, occ.ErrTooLarge)):
			count, err = count/2, nil
		case isFull:
			if freed, err := p.makeRoom(); err != nil {
				return err
			} else if freed {
				count = len(p.pending.Messages)
				continue
			}
			if _, paced := p.Sender.Deadline(time.Now()); ctx.Err() == nil && (p.hearsPipe() || p.Live && (paced || p.Replies != nil)) {
				return nil
			}
		}
		if err != nil {
			return fmt.Errorf("%s: line %d and those after it were not accepted: %w", p.Input, p.pending.Line, err)
		}
	}
	return nil
}

// makeRoom tries to shrink the backlog without waiting, and reports whether it did.
func (p *Pump) makeRoom() (freed bool, err error) {
	before := p.Sender.Stats().Backlog
	p.Sender.Flush()
	if !p.Durable && !p.Live && p.Sender.Stats().Starved { // the rest of a file would go over the budget at its end anyway
		p.Sender.Drain()
	}
	if err = p.emit(); err == nil && p.Sender.Stats().Backlog >= before && p.isDeaf() {
		err = p.confirm()
	}
	return p.Sender.Stats().Backlog < before, err
}

// isDeaf reports whether no reply can reach this sender, now or in a later run.
func (p *Pump) isDeaf() bool {
	return !p.Durable && !p.hearsPipe() && (p.Replies == nil || p.Replies.isPipe || !p.Live)
}

// confirm gives up retransmitting what has been sent, as nothing can ask for it.
func (p *Pump) confirm() error {
	if !p.confirmed && p.Sender.Stats().InFlight > 0 {
		p.confirmed = true
		terminal.Warn("no replies come, so the datagrams are taken to have arrived; if the link loses some, give --replies or --one-way")
	}
	return p.Sender.Confirm()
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
