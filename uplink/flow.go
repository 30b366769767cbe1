package uplink

import (
	"time"

	"github.com/occ/occ/internal/datagram"
	"github.com/occ/occ/internal/pace"
)

// A flow drives a Sender by a pacer's rules. It is the part of a runner that does
// no I/O and reads no clock.
type flow struct {
	s        *Sender
	pacer    *pace.Pacer
	size     int  // of a datagram
	overhead int  // what the wire adds to it
	hurried  bool // the next probe must not wait for a silence
}

func newFlow(s *Sender, size, overhead int) *flow {
	return &flow{s: s, pacer: pace.New(size+overhead, s.config.Every), size: size, overhead: overhead}
}

// A batch is datagrams that are to leave together.
type batch struct {
	datagrams   [][]byte
	first, last int64 // the serials of the transmissions
	repeats     int   // how many, from the first on, are retransmissions
}

// next returns what is due. If nothing is, wake is when to call it again, or zero
// if only a message or a reply can change that. Awaited means that someone is
// waiting for all to be confirmed.
func (f *flow) next(now time.Time, awaited bool) (b batch, wake time.Time, err error) {
	s := f.s
	f.pacer.Tick(now)
	count, from := f.pacer.Allowance()
	if from.After(now) {
		return b, from, nil
	}
	s.mu.Lock()
	closed, lost, retransmissions := s.closed, s.nextLost(f.size), s.stats.Retransmissions
	firstIsLost := lost != nil && lost.Number == s.state.Confirmed // all the others wait for it
	s.out.askSoon = s.out.askSoon || f.pacer.WantsAsk()
	s.out.asked = s.out.asked || awaited && s.isDue(now) // the last datagram then asks, for free
	b.first = s.out.serial + 1
	s.mu.Unlock()
	if closed {
		return b, wake, errClosed
	}

	mayLeave := firstIsLost || !f.pacer.IsFull()
	if mayLeave {
		if b.datagrams, err = s.NextBatch(now, f.size, count); err != nil {
			return b, wake, err
		}
		wake, _ = s.Deadline(now)
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if !mayLeave {
		s.ledger.short = 0 // it is the window that datagrams wait for
	}
	if len(b.datagrams) == 0 && s.out.sent > s.state.Confirmed && !s.state.Life.OneWay {
		var at time.Time
		if b.datagrams, at, err = f.probe(now, awaited); wake.IsZero() || !at.IsZero() && at.Before(wake) {
			wake = at
		}
	}
	b.last, b.repeats = s.out.serial, int(s.stats.Retransmissions-retransmissions)
	return b, wake, err
}

// probe returns a probe if one is due and paid for, and else when one may be.
// The caller holds the sender's mutex.
func (f *flow) probe(now time.Time, awaited bool) (_ [][]byte, wake time.Time, err error) {
	s := f.s
	if at := f.pacer.ProbeAt(awaited || f.hurried); at.After(now) {
		return nil, at, nil
	} else if s.closed {
		return nil, wake, errClosed
	}
	s.ledger.tick(now)
	s.out.asked = true
	probe := s.nextProbe()
	if probe == nil {
		if wait, ok := s.ledger.wait(); ok {
			wake = now.Add(wait)
		}
		return nil, wake, nil
	}
	s.spend(probe)
	f.hurried = false
	return [][]byte{probe}, wake, s.save()
}

// sent notes that a batch has left.
func (f *flow) sent(now time.Time, b batch) {
	for i, d := range b.datagrams {
		kind := pace.Data
		if datagram.IsProbe(d) {
			kind = pace.Probe
		} else if datagram.Asks(d) {
			kind = pace.Ask
		} else if i < b.repeats {
			kind = pace.Repeat
		}
		f.pacer.Sent(now, min(b.first+int64(i), b.last), len(d)+f.overhead, kind) // fragments share a serial
	}
	if f.s.config.OneWay > 0 {
		f.pacer.Forget()
	}
}

// handleReply gives a reply to the sender, and what it shows to the pacer.
func (f *flow) handleReply(now time.Time, reply []byte) error {
	s := f.s
	s.mu.Lock()
	defer s.mu.Unlock()
	before, confirmed := s.out, s.state.ConfirmedMessages
	isAnswer, err := s.takeReply(reply)
	if err != nil {
		return err
	}
	o := &s.out
	if o.serial < before.serial { // the sender has started again from a new anchor
		f.pacer.Forget()
		return nil
	}
	shown := pace.Reply{
		Seen:     o.arrivedSerial,
		Lost:     s.nextLost(f.size) != nil,
		Progress: o.arrivedSerial > before.arrivedSerial || s.state.ConfirmedMessages > confirmed,
	}
	if o.sent == s.state.Confirmed {
		shown.Seen = o.serial
	} else if isAnswer {
		shown.Seen = s.arrivedBy(datagram.Answer)
	}
	f.pacer.Replied(now, shown)
	return nil
}

// hurry notes that the packets on their way are lost.
func (f *flow) hurry() {
	f.pacer.Restart()
	f.hurried = true
}
