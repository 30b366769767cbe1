package relay

import (
	"context"
	"errors"
	"time"

	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/uplink"
)

// accept gives the pending messages to the sender. It leaves those for which the
// backlog has no room yet, and fails if it never will.
func (p *Pump) accept(ctx context.Context) error {
	for {
		refused := p.accepted.offer(p.Sender, &p.pending, p.Input)
		if !errors.Is(refused, uplink.ErrBacklog) {
			return refused
		}
		if freed, err := p.makeRoom(); err != nil {
			return err
		} else if freed {
			continue
		}
		if _, paced := p.Sender.Deadline(time.Now()); ctx.Err() == nil && (p.hearsPipe() || p.Live && (paced || p.Replies != nil)) {
			return nil
		}
		return refused
	}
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
