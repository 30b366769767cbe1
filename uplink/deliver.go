package uplink

import (
	"errors"
	"fmt"
	"slices"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/datagram"
)

const (
	// maxHeldBytes has room for a full window of Iridium's 340 bytes.
	maxHeldBytes = 3 << 20

	// A receiver refuses an epoch that is far beyond a sender's limits, even with
	// its last run. That bounds its state, and the time to rebuild its model.
	refusedDatagrams = 8 * maxEpochDatagrams
	refusedPayload   = 4 * maxEpochPayload
	refusedSymbols   = 2 << 20

	// runsPerSave is how many runs are handed over between two saves when a
	// retransmission releases many. A crash repeats at most these.
	runsPerSave = 16
)

// A brokenError means that the receiver cannot go on with the epoch. A datagram
// has passed its check by accident, this one or an earlier one.
type brokenError struct{ error }

func (e brokenError) Unwrap() error { return e.error }

// runStart returns where the last run of an epoch starts if it is incomplete, and
// else the epoch's length.
func runStart(epoch []*datagram.Data) int {
	i := len(epoch)
	for i > 0 && epoch[i-1].Continues {
		i--
	}
	return i
}

func heldCost(d *datagram.Data) int { return len(d.Payload) + itemCost }

func (r *Receiver) countHeld() {
	r.heldBytes = 0
	for _, d := range r.state.Held {
		r.heldBytes += heldCost(d)
	}
}

// hold keeps a datagram until its turn, in place of any other of that number.
func (r *Receiver) hold(d *datagram.Data) error {
	if d.Number > r.state.Next && r.heldBytes+heldCost(d) > maxHeldBytes {
		return fmt.Errorf("%w: %d bytes already wait for a missing datagram, so this one must be sent again", occ.ErrTooLarge, r.heldBytes)
	}
	r.release(d.Number)
	r.state.Held[d.Number] = d
	r.heldBytes += heldCost(d)
	return nil
}

func (r *Receiver) release(number int64) {
	if d := r.state.Held[number]; d != nil {
		delete(r.state.Held, number)
		r.heldBytes -= heldCost(d)
	}
}

// drain hands over the messages of all the held datagrams whose turn has come.
func (r *Receiver) drain(deliver func([]Message) error) error {
	state := r.state
	for runs := 0; state.Held[state.Next] != nil && !state.Broken; {
		d := state.Held[state.Next]
		err := r.advance(d, deliver)
		if _, ok := errors.AsType[brokenError](err); ok {
			r.dropRun()
		}
		if err != nil {
			return err
		}
		if d.Continues {
			continue
		}
		if runs++; runs%runsPerSave == 0 {
			if err := r.save(); err != nil {
				return err
			}
		}
	}
	return nil
}

// advance adds the next datagram to the epoch, once the messages that it
// completes have been handed over. After an error the state is as it was.
func (r *Receiver) advance(d *datagram.Data, deliver func([]Message) error) error {
	state := r.state
	epoch, decoded := state.Epoch, state.Decoded
	if o := d.Opening; o != nil {
		if !o.Anchor && (o.First != decoded || runStart(epoch) < len(epoch)) {
			return brokenError{fmt.Errorf("%w: the epoch does not start where the last one ended", occ.ErrDamaged)}
		}
		epoch, decoded = nil, o.First
	} else if len(epoch) == 0 || r.isOverlong(d) {
		return brokenError{fmt.Errorf("%w: the datagram belongs to no epoch that a sender would make", occ.ErrDamaged)}
	}
	epoch = append(epoch, d)
	if !d.Continues {
		count, err := r.handOver(epoch, decoded, deliver)
		if err != nil {
			return err
		}
		decoded += count
	}

	r.release(d.Number)
	state.Epoch, state.Decoded, state.Next = epoch, decoded, d.Number+1
	if state.Chain = datagram.Chain(state.Chain, d); !d.Continues {
		state.RunChain = state.Chain
	}
	r.saver.Accepted(d)
	if d.Opening != nil { // what is saved of the last epoch, and left of its fragments, is of no more use
		r.saver.stale = true
		state.Pool.Clear()
	}
	return nil
}

// isOverlong reports whether a datagram would take the epoch beyond what a receiver allows.
func (r *Receiver) isOverlong(d *datagram.Data) bool {
	e, epoch := &r.decoder, r.state.Epoch
	payload, from := len(d.Payload), 0
	if e.running && e.opening == epoch[0].Number && e.learned <= len(epoch) {
		if payload, from = payload+e.payload, e.learned; e.Counts().Symbols+r.state.Decoded-epoch[0].Opening.First > refusedSymbols {
			return true
		}
	}
	for _, earlier := range epoch[from:] {
		payload += len(earlier.Payload)
	}
	return len(epoch) >= refusedDatagrams || payload > refusedPayload
}

// handOver decodes the run that ends an epoch, and delivers those of its messages
// that are new. Before is the number of the message before the run. It returns how
// many the run holds.
func (r *Receiver) handOver(epoch []*datagram.Data, before int64, deliver func([]Message) error) (int64, error) {
	start := runStart(epoch[:len(epoch)-1])
	if err := r.catchUp(epoch, start); err != nil {
		return 0, err
	}
	decoded, err := r.decoder.learn(epoch[start:])
	if errors.Is(err, occ.ErrDamaged) {
		return 0, brokenError{err}
	} else if err != nil {
		return 0, err
	}

	o, delivered := epoch[0].Opening, r.state.Delivered
	stats := r.stats
	var messages []Message
	for i, d := range decoded {
		m := Message{Number: before + int64(i) + 1, Data: d.Text}
		if m.Number <= max(delivered, o.First+o.Skip) {
			continue
		}
		for _, g := range d.Guesses {
			m.Guesses = append(m.Guesses, occ.Span(g))
		}
		m.Missing, delivered = m.Number-1-delivered, m.Number
		messages = append(messages, m)
		stats.Messages, stats.Bytes = stats.Messages+1, stats.Bytes+int64(len(m.Data))
		stats.Missing, stats.Guesses = stats.Missing+m.Missing, stats.Guesses+int64(len(m.Guesses))
	}
	if len(messages) > 0 {
		if err := deliver(messages); err != nil {
			return 0, err
		}
	}
	r.state.Delivered, r.stats = delivered, stats
	return int64(len(decoded)), nil
}

// dropRun forgets the next datagram and the earlier ones of its run, any of which
// may be the wrong one.
func (r *Receiver) dropRun() {
	state := r.state
	r.release(state.Next)
	start := runStart(state.Epoch)
	state.Next -= int64(len(state.Epoch) - start)
	state.Epoch, state.Chain = slices.Clone(state.Epoch[:start]), state.RunChain
	r.saver.stale = true
}
