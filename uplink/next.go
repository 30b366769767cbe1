package uplink

import (
	"fmt"
	"time"

	"github.com/occ/occ/internal/datagram"
	"github.com/occ/occ/internal/journal"
)

// fragmentWindow is how many bytes of datagrams beyond the confirmed ones are
// retransmitted as fragments. A datagram may need several rounds of them, and
// the receiver keeps only so many.
const fragmentWindow = 32 << 10

// An outbox knows what has been sent and what is to be sent again. It is not
// saved, because replies tell a restarted sender all that it needs.
type outbox struct {
	sent    int64    // the datagrams before this number have been sent
	flights []flight // of those from the first unconfirmed one up to sent
	lowest  int64    // no datagram before this number is lost

	// Transmissions are counted, to tell which of two came later. Those of an
	// earlier process count as 0.
	serial, probeSerial, arrivedSerial int64

	probeSent  int64 // what was sent before the last probe
	reported   int64 // how far the replies since then have described the gaps
	uninformed bool  // there are more gaps than they describe

	whole        []byte // the datagram that is going out as fragments
	offset       int
	wholeIsFirst bool // and that has not been sent before

	asked     bool // by the caller, or because the window is full
	askedFull bool // since the last confirmation, because the backlog is full
	askSoon   bool // if that is free
	doubted   bool // a reply did not fit, and only the answer to a probe can say why
}

// A flight is the last transmission of a datagram.
type flight struct {
	serial int64
	lost   bool
}

func newOutbox(s *journal.Sender) outbox {
	return outbox{sent: s.Sent, flights: make([]flight, s.Sent-s.Confirmed), lowest: s.Sent, probeSent: s.Sent}
}

// flight returns that of a datagram that is sent and unconfirmed.
func (o *outbox) flight(number int64) *flight { return &o.flights[len(o.flights)-int(o.sent-number)] }

// miss notes that a datagram had not come when the transmission arrived did. It is
// lost if it was sent before that one; otherwise it may still be on its way.
func (o *outbox) miss(number, arrived int64) (lost bool) {
	f := o.flight(number)
	if f.serial < arrived || f.serial == 0 {
		f.lost, o.lowest = true, min(o.lowest, number)
	}
	return f.lost
}

// whollySent returns the number of the first datagram that has not been given out completely.
func (o *outbox) whollySent() int64 {
	if o.whole != nil && o.wholeIsFirst {
		return o.sent - 1
	}
	return o.sent
}

// markSent notes that the caller has dealt with the datagrams of earlier calls.
// Until that is saved, a restarted sender would send them again.
func (s *Sender) markSent() {
	if s.state.Sent = max(s.state.Sent, s.out.whollySent()); s.state.Life.OneWay {
		s.confirm(s.state.Sent)
	}
}

func (s *Sender) isStalled() bool { return s.out.sent-s.state.Confirmed >= datagram.Window }

// Next returns the next datagram to send, of at most size bytes, or nil if none
// is due. The size may change between calls, and must be at least [MinSize].
// After an error nothing is lost, and Next may be called again.
func (s *Sender) Next(now time.Time, size int) ([]byte, error) {
	batch, err := s.NextBatch(now, size, 1)
	if len(batch) == 0 {
		return nil, err
	}
	return batch[0], err
}

// NextBatch is like Next, but returns up to limit datagrams for one write to the Store.
func (s *Sender) NextBatch(now time.Time, size, limit int) ([][]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.closed:
		return nil, errClosed
	case size < MinSize:
		return nil, fmt.Errorf("occ: the size of a datagram is %d, must be at least %d", size, MinSize)
	}
	s.markSent()
	size = min(size, datagram.MaxSize)
	s.ledger.tick(now)
	s.ledger.size, s.ledger.short = size, 0
	sent, stats := s.out.whollySent(), s.stats
	var batch [][]byte
	var err error
	for len(batch) < limit {
		var d []byte
		if d, err = s.next(now, size); d == nil {
			break
		}
		batch = append(batch, d)
		s.spend(d)
	}
	// No datagram may leave before it is saved: after a crash, another would get its number.
	if len(batch) > 0 {
		err = s.save()
	}
	if err != nil {
		s.recall(sent, stats)
		return nil, err
	}
	return batch, nil
}

// spend charges a datagram that leaves to the budget, and counts it.
func (s *Sender) spend(d []byte) {
	s.ledger.spend(d)
	s.stats.Datagrams++
	s.stats.Compressed += int64(len(d))
}

// recall takes back the datagrams of a batch that does not leave after all.
func (s *Sender) recall(sent int64, stats SenderStats) {
	o := &s.out
	sent = max(sent, s.state.Confirmed)
	o.flights, o.sent, o.whole = o.flights[:sent-s.state.Confirmed], sent, nil
	o.asked = o.asked || s.stats.Retransmissions > stats.Retransmissions
	s.stats.Datagrams, s.stats.Compressed, s.stats.Retransmissions = stats.Datagrams, stats.Compressed, stats.Retransmissions
}

// next chooses what to send: the rest of a datagram, a lost one, a new one, or a probe.
func (s *Sender) next(now time.Time, size int) ([]byte, error) {
	o, state := &s.out, s.state
	if o.whole != nil {
		if fragment, _ := datagram.Fragment(o.whole, o.offset, size); !s.ledger.affords(len(fragment)) {
			return nil, nil
		}
		return o.nextFragment(size), nil
	}
	if d := s.nextLost(size); d != nil {
		encoded := state.Life.Encode(d, false)
		if !s.ledger.affords(len(encoded)) {
			return nil, nil
		}
		*o.flight(d.Number), o.serial = flight{serial: o.serial + 1}, o.serial+1
		s.stats.Retransmissions++
		return o.begin(encoded, size, false), nil
	}
	if !s.isStalled() {
		if o.sent == state.End {
			if err := s.fill(now, size); err != nil {
				return nil, err
			}
		}
		if o.sent < state.End {
			return s.nextNew(now, size), nil
		}
	}
	return s.nextProbe(), nil
}

func (s *Sender) nextProbe() []byte {
	o, state := &s.out, s.state
	if o.asked = o.asked && o.sent > state.Confirmed; !o.asked && !o.doubted || state.Life.OneWay {
		return nil
	}
	probe := state.Life.EncodeProbe(datagram.Probe{Sent: o.sent, Nonce: state.Life.Nonce(state.Confirmed), Again: o.uninformed})
	// A datagram that waits for credit comes first, or probes would use it all up.
	if s.ledger.short > 0 || !s.ledger.affords(len(probe)) {
		return nil
	}
	o.serial++
	o.probeSerial, o.probeSent, o.reported = o.serial, o.sent, 0
	o.asked, o.doubted, o.uninformed = false, false, false
	return probe
}

// nextLost returns the first datagram to retransmit, or nil.
func (s *Sender) nextLost(size int) *datagram.Data {
	o, state := &s.out, s.state
	for o.lowest = max(o.lowest, state.Confirmed); o.lowest < o.sent; o.lowest++ {
		if !o.flight(o.lowest).lost {
			continue
		}
		d := &state.At(o.lowest).Data
		length := len(d.Payload) + state.Life.Overhead()
		if length > size && (o.lowest-state.Confirmed)*int64(length) > fragmentWindow {
			return nil
		}
		return d
	}
	return nil
}

func (s *Sender) nextNew(now time.Time, size int) []byte {
	o, state := &s.out, s.state
	d := &state.At(o.sent).Data
	encoded := state.Life.Encode(d, false)
	if !s.ledger.affords(len(encoded)) {
		return nil
	}
	o.sent, o.serial = o.sent+1, o.serial+1
	o.flights = append(o.flights, flight{serial: o.serial})
	o.asked = o.asked || s.isStalled()

	// Fragments never ask, so that those of a retransmission fit with these.
	canAsk := !d.Continues && !state.Life.OneWay && len(encoded) <= size
	// A reply to the last datagram tells as much as the answer to a probe.
	isLast := o.sent == state.End && !s.isDue(now)
	if canAsk && (o.askSoon || o.asked && isLast) {
		o.askSoon, o.asked = false, o.asked && !isLast
		return state.Life.Encode(d, true)
	}
	return o.begin(encoded, size, true)
}

// begin returns a datagram, or its first fragment if it is larger than size.
func (o *outbox) begin(whole []byte, size int, isFirst bool) []byte {
	if len(whole) <= size {
		return whole
	}
	o.whole, o.offset, o.wholeIsFirst = whole, 0, isFirst
	return o.nextFragment(size)
}

func (o *outbox) nextFragment(size int) (fragment []byte) {
	if fragment, o.offset = datagram.Fragment(o.whole, o.offset, size); o.offset == len(o.whole) {
		o.whole = nil
	}
	return fragment
}

// Deadline returns when Next will have a datagram if nothing else happens, and
// false if it never will. Call it after Next has returned nil at the time now.
func (s *Sender) Deadline(now time.Time) (time.Time, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ledger.short > 0 {
		wait, ok := s.ledger.wait()
		return now.Add(wait), ok && !s.closed
	}
	if len(s.state.Waiting) == 0 || s.isStalled() || s.closed {
		return time.Time{}, false
	}
	return s.dueAt(now), true
}
