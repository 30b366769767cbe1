package uplink

import (
	"errors"
	"slices"

	"github.com/occ/occ/internal/datagram"
	"github.com/occ/occ/internal/journal"
)

// HandleReply takes a reply from the receiver, after which Next retransmits what
// was lost. Replies may be dropped, repeated and reordered. One that is damaged or
// foreign is refused with an error that wraps [occ.ErrDamaged], and changes nothing.
func (s *Sender) HandleReply(reply []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, err := s.takeReply(reply)
	return err
}

// takeReply is HandleReply for a caller that holds the mutex. It also reports
// whether the reply answers a probe.
func (s *Sender) takeReply(reply []byte) (isAnswer bool, err error) {
	if s.closed {
		return false, errClosed
	}
	defer s.signal()
	s.ledger.hear(reply)
	if datagram.IsUnknown(reply) {
		return false, s.handleUnknown(reply)
	}
	r, err := s.state.Life.ParseReply(reply, s.state.End)
	if err == nil && !s.state.Life.OneWay {
		err = s.handle(r)
	}
	return r.Mode == datagram.Answer, err
}

// handle acts on a sound reply. What it confirms is saved with the next write:
// if that never comes, the receiver merely confirms it again.
func (s *Sender) handle(r datagram.Reply) error {
	state := s.state
	// Only the answer to a recent probe is sure not to be a delayed reply.
	isFresh := r.Mode == datagram.Answer && r.Nonce == state.Life.Nonce(state.Confirmed)
	// The receiver has taken a datagram that this sender did not make: a damaged
	// one passed its checks, or this state is an old copy.
	diverged := r.Next > state.End || r.Next > state.First() && !r.Matches(state.At(r.Next-1).Chain)
	switch {
	case diverged && (isFresh || r.Mode == datagram.Broken):
		return s.beginLife()
	case r.Mode == datagram.Broken && r.Next > state.Anchor:
		return s.restart(state.Life)
	case diverged:
		s.out.doubted = true
	case r.Next <= state.Anchor && state.Confirmed == state.Anchor && (r.Next < state.Anchor || len(r.Runs) == 0):
		s.out.doubted = !s.retransmitAnchor(s.arrivedBy(r.Mode)) && r.Mode == datagram.Status
	case r.Next < state.Confirmed && isFresh: // the receiver has gone back to an old copy of its state
		return s.restart(state.Life)
	case r.Next < state.Confirmed:
		s.out.doubted = s.out.sent > state.Confirmed
	default:
		s.out.doubted = false
		s.confirm(r.Next)
		s.markLost(r)
	}
	return nil
}

// confirm frees the datagrams before next.
func (s *Sender) confirm(next int64) {
	o, state := &s.out, s.state
	if next <= state.Confirmed {
		return
	}
	o.askedFull = false
	if next > o.whollySent() { // an earlier process sent them, and did not live to note it
		o.whole = nil
	}
	for ; o.sent < next; o.sent++ {
		o.flights = append(o.flights, flight{})
	}
	for number := state.Confirmed; number < next; number++ {
		o.arrivedSerial = max(o.arrivedSerial, o.flight(number).serial)
		s.backlog -= len(state.At(number).Payload) + itemCost
	}
	o.flights = o.flights[next-state.Confirmed:]
	state.ConfirmedMessages = max(state.ConfirmedMessages, state.At(next-1).Messages)
	state.Confirmed, state.Sent = next, max(state.Sent, next)
	state.Trim()
}

// markLost notes which of the datagrams that a reply misses are lost.
func (s *Sender) markLost(r datagram.Reply) {
	if len(r.Runs) == 0 {
		return
	}
	o := &s.out
	missing := []int64{r.Next}
	number := r.Next + r.Offset
	for i, run := range r.Runs {
		for end := min(number+run, o.sent); number < end; number++ {
			if i%2 == 0 {
				missing = append(missing, number)
			} else {
				o.arrivedSerial = max(o.arrivedSerial, o.flight(number).serial)
			}
		}
	}
	o.uninformed = r.Mode == datagram.Answer && o.reported <= number && number < o.probeSent
	o.reported = max(o.reported, number)
	for _, number := range missing {
		if number < o.sent {
			o.miss(number, s.arrivedBy(r.Mode))
		}
	}
}

// arrivedBy returns the last transmission that a reply of that mode is taken to have seen.
func (s *Sender) arrivedBy(mode datagram.Mode) int64 {
	switch mode {
	case datagram.Answer:
		return max(s.out.arrivedSerial, s.out.probeSerial)
	case datagram.Broken:
		return s.out.serial + 1
	default:
		return s.out.arrivedSerial
	}
}

// retransmitAnchor acts on a sign that the last anchor had not come when the
// transmission arrived did. It reports whether the anchor is now to be sent.
func (s *Sender) retransmitAnchor(arrived int64) bool {
	return s.state.Anchor == s.out.sent || s.out.miss(s.state.Anchor, arrived)
}

// handleUnknown acts on the reply of a receiver that does not know this life.
func (s *Sender) handleUnknown(reply []byte) error {
	state, life := s.state, s.state.Life
	number := life.UnknownNumber(reply, state.End)
	if number < 0 {
		return datagram.ErrReplyCheck
	}
	answers := func(again bool) bool {
		return datagram.Answers(reply, life.EncodeProbe(datagram.Probe{Sent: number, Nonce: life.Nonce(state.Confirmed), Again: again}))
	}
	probed := answers(false) || answers(true)
	echoed := func(ask bool) bool { return datagram.Answers(reply, life.Encode(&state.At(number).Data, ask)) }
	isCurrent := probed || number >= state.Confirmed && number < state.End && (echoed(false) || echoed(true))
	switch {
	case !isCurrent || life.OneWay:
		return nil
	case state.Confirmed == state.Anchor:
		arrived := s.out.probeSerial
		if !probed && number < s.out.sent {
			arrived = s.out.flight(number).serial
		}
		s.retransmitAnchor(arrived)
		return nil
	}
	return s.restart(life) // the receiver has lost its state
}

// beginLife restarts under a new life, so that the receiver drops its count of
// the messages, and takes all the unconfirmed ones again.
func (s *Sender) beginLife() (err error) {
	life := s.state.Life
	if life.ID, err = s.drawLife(); err != nil {
		return err
	}
	return s.restart(life)
}

// restart sends the unconfirmed messages again, from an anchor with a number that
// has not been used, for a receiver that has none of their epoch.
func (s *Sender) restart(life datagram.Life) error {
	state := s.state
	s.markSent()
	if err := s.coder.stop(); err != nil {
		return err
	}
	epochs := slices.Clone(state.Datagrams)
	if state.Confirmed == state.End {
		epochs = nil
	} else if s.coder.header.Alpha == 0 && len(lastEpoch(epochs)) == len(epochs) && s.coder.canDecode(epochs) {
		if err := s.requeue(epochs); err != nil {
			return err
		}
		epochs = nil
	}

	// What cannot be coded afresh goes again as it is, from its epoch's start. Text
	// with guesses must, or the guesses would arrive as if they were exact.
	anchor, chain := state.End, uint32(0)
	for i := range epochs {
		d := &epochs[i]
		if d.Number = anchor + int64(i); d.Opening != nil {
			o := *d.Opening
			o.Anchor, o.Skip = i == 0 || life.OneWay, max(state.ConfirmedMessages-o.First, 0)
			d.Opening = &o
		}
		chain = datagram.Chain(chain, &d.Data)
		d.Chain = chain
	}
	state.Life, state.Datagrams, state.End = life, epochs, anchor+int64(len(epochs))
	state.Anchor, state.Confirmed, state.Sent = anchor, anchor, anchor
	asked := s.out.asked
	s.out, s.saver.stale = newOutbox(state), true
	s.out.asked = asked
	s.countBacklog()
	return s.save()
}

// requeue decodes an epoch, and puts its unconfirmed messages before the waiting ones.
func (s *Sender) requeue(epoch []journal.Sealed) error {
	state := s.state
	decoded, err := s.coder.decode(epoch)
	unconfirmed := state.SealedMessages - state.ConfirmedMessages
	if err == nil && int64(len(decoded)) < unconfirmed {
		err = errors.New("occ: the saved datagrams hold fewer messages than were sealed")
	}
	if err != nil {
		return err
	}
	var messages []journal.Message
	for _, m := range decoded[int64(len(decoded))-unconfirmed:] {
		messages = append(messages, journal.Message{Data: m.Text, Exact: true, Edited: true}) // accepted long ago, so due
	}
	s.flushed = max(s.flushed, state.SealedMessages)
	state.Waiting, state.SealedMessages = append(messages, state.Waiting...), state.ConfirmedMessages
	return nil
}
