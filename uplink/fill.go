package uplink

import (
	"errors"
	"slices"
	"time"

	"github.com/occ/occ/internal/datagram"
	"github.com/occ/occ/internal/journal"
)

// clockSkew is how far the times of concurrent callers may be out of order.
const clockSkew = time.Second

// dueAt returns when the oldest waiting message must leave, full datagram or not.
func (s *Sender) dueAt(now time.Time) time.Time {
	waited := time.Duration(now.UnixNano() - s.state.Waiting[0].Accepted)
	// If the clock was set back, the message must not wait for it to catch up.
	if s.flushed > s.state.SealedMessages || waited >= s.config.Every || waited < -clockSkew || s.config.Every == 0 {
		return now
	}
	return now.Add(s.config.Every - waited)
}

func (s *Sender) isDue(now time.Time) bool {
	return len(s.state.Waiting) > 0 && !s.dueAt(now).After(now)
}

// fill seals the next run of messages into datagrams of at most size bytes, if
// they are full or a message is due. A run takes one datagram, unless its first
// message alone needs more.
func (s *Sender) fill(now time.Time, size int) error {
	if len(s.state.Waiting) == 0 {
		return nil
	}
	c, life := &s.coder, s.state.Life
	if err := c.start(s.state.Datagrams); err != nil {
		return err
	}
	if c.Queued() == 0 {
		if err := s.codeNext(); err != nil {
			return err
		}
	}

	first := datagram.Data{Number: s.state.End, Opening: c.opening(&s.state.Progress)}
	room := size - life.Overhead()
	firstRoom := room
	if first.Opening != nil {
		firstRoom = max(size-len(life.Encode(&first, false)), 0)
	}
	capacity := firstRoom
	for !c.Fits(1, capacity) {
		capacity += room
	}
	count, full, err := s.codeUpTo(capacity)
	if err != nil || !full && !s.isDue(now) {
		return err
	}
	// While it waits for credit, a datagram that is not sealed can take more messages.
	if !s.ledger.affords(min(size-firstRoom+c.Size(count), size)) {
		return nil
	}
	return s.seal(count, first, firstRoom, room)
}

// codeUpTo codes waiting messages until a run of them all would exceed capacity.
// It returns how many fit, and whether the run can take no more.
func (s *Sender) codeUpTo(capacity int) (count int, full bool, err error) {
	if s.config.Alone {
		return 1, true, nil
	}
	c := &s.coder
	for count = c.Queued(); c.Fits(count, capacity) && c.CanFollow(count); count++ {
		if count == len(s.state.Waiting) {
			return count, false, nil
		}
		if err := s.codeNext(); err != nil {
			return 0, false, err
		}
	}
	for count > 1 && (!c.Fits(count, capacity) || !c.CanFollow(count-1)) {
		count--
	}
	return count, true, nil
}

// codeNext teaches the model the first waiting message that it has not seen.
func (s *Sender) codeNext() error {
	i := s.coder.Queued()
	err := s.edit(i)
	if m := &s.state.Waiting[i]; err == nil {
		err = s.coder.Put(m.Data, m.Exact)
	}
	if err != nil {
		return errors.Join(err, s.coder.stop())
	}
	return nil
}

// seal cuts the run of the first count messages into datagrams. The first is d,
// which has room for firstRoom bytes of it.
func (s *Sender) seal(count int, d datagram.Data, firstRoom, room int) error {
	state := s.state
	run, counts := s.coder.Take(count)
	for n := firstRoom; len(run) > 0; n = room {
		n = min(n, len(run))
		d.Payload, run = slices.Clone(run[:n]), run[n:]
		d.Continues = len(run) > 0
		sealed := journal.Sealed{Data: d, Messages: state.SealedMessages}
		if !d.Continues {
			// The line break that ends a message is work too, even if it is no symbol of it.
			sealed.Messages, sealed.Symbols = sealed.Messages+int64(count), int(counts.Symbols)+count
		}
		if last := len(state.Datagrams) - 1; last >= 0 {
			sealed.Chain = state.Datagrams[last].Chain
		}
		sealed.Chain = datagram.Chain(sealed.Chain, &d)
		s.addDatagram(sealed)
		d = datagram.Data{Number: state.End}
	}

	for _, m := range state.Waiting[:count] {
		s.backlog -= len(m.Data) + itemCost
	}
	clear(state.Waiting[:count])
	state.Waiting, state.SealedMessages = state.Waiting[count:], state.SealedMessages+int64(count)
	s.stats.Symbols += counts.Symbols
	s.stats.Guesses += counts.Guesses
	if s.coder.size.reaches(s.coder.limit) {
		return s.coder.stop()
	}
	return nil
}

// askBytes is how often a sender asks for a reply by itself. A reply of 5 bytes
// is then a quarter of a percent of the traffic.
const askBytes = 2048

func (s *Sender) addDatagram(d journal.Sealed) {
	size := &s.coder.size
	// The epoch's size decides, so that the count goes on after a restart.
	traffic := func() int { return size.payload + size.datagrams*s.state.Life.Overhead() }
	before := traffic()
	size.add(&d)
	if before/askBytes != traffic()/askBytes || size.reaches(s.coder.limit) {
		s.out.askSoon = true
	}
	s.state.Datagrams, s.state.End = append(s.state.Datagrams, d), d.Number+1
	s.backlog += len(d.Payload) + itemCost
	s.saver.Sealed(d)
}
