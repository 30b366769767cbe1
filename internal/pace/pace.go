// Package pace decides when a sender on a socket may send, and when it must ask
// for a reply. It does no I/O and reads no clock.
//
// A reply costs about as much as a small datagram, so the sender asks for one
// only when its window is nearly full or it has fallen silent.
package pace

import (
	"slices"
	"time"
)

// The window is how many bytes may be on their way, with their headers.
const (
	initialWindow = 2500
	minWindow     = 1200 // and at least two packets
	maxWindow     = 64 << 10
	// maxUnasked is how much a sender that pauses may send before it needs a reply,
	// however small its window. It bounds what an outage wastes.
	maxUnasked = 4000
	// maxBurst is how many packets may leave at once.
	maxBurst = 4
)

// A packet has been sent, and no reply has yet shown that it arrived or was lost.
type packet struct {
	serial int64
	size   int
	at     time.Time
	kind   Kind
}

// A Kind says what a packet holds.
type Kind int

// The kinds of packet.
const (
	Data   Kind = iota
	Ask         // data that asks for a reply
	Repeat      // data that was lost
	Probe       // only asks for a reply
)

func (k Kind) asks() bool { return k == Ask || k == Probe }

// A Pacer follows the packets of one sender.
type Pacer struct {
	packetSize int
	longest    time.Duration // the longest wait before a probe

	packets []packet
	flying  int       // their bytes
	settled int       // of those, the ones from before a pause, which have left the link
	free    time.Time // when the link will have carried them, at the window's rate

	window    int
	congested bool  // the window has had to shrink, so it now grows slowly
	recovered int64 // the last packet from before it shrank, whose loss is no news

	rtt        roundTrip
	rhythm     rhythm
	fruitless  int       // replies to probes since the last progress
	unanswered int       // probes since the last reply
	lastEvent  time.Time // the last ask or progress
	lastSent   time.Time
	repairing  bool // a datagram was retransmitted, and no ask has followed
}

// New returns a Pacer for packets of up to packetSize bytes, from a sender whose
// messages may wait for every.
func New(packetSize int, every time.Duration) *Pacer {
	return &Pacer{packetSize: packetSize, longest: max(maxBackoff, every), window: max(initialWindow, 2*packetSize)}
}

// IsFull reports whether nothing new may leave until a reply comes.
func (p *Pacer) IsFull() bool { return p.room() <= 0 }

func (p *Pacer) room() int {
	return min(p.window+p.settled, max(p.window, maxUnasked)) - p.flying
}

// Tick notes the time, before anything is sent.
func (p *Pacer) Tick(now time.Time) {
	if p.rtt.known() && !p.IsFull() && now.Sub(p.lastSent) > 2*p.rtt.smoothed {
		p.settled = p.flying
	}
}

func (p *Pacer) isNearlyFull() bool { return p.room() <= p.window/4 }

// Allowance returns how many packets may leave together, and from when. It is at
// least one, which while the window is full is only for the first unconfirmed datagram.
func (p *Pacer) Allowance() (count int, from time.Time) {
	return min(max(p.room()/p.packetSize, 1), maxBurst), p.free
}

// WantsAsk reports whether the next datagram should ask for a reply.
func (p *Pacer) WantsAsk() bool {
	return !p.isAsking() && (p.repairing || p.isNearlyFull() || !p.rtt.known() && p.lastEvent.IsZero() || p.rhythm.isSparse(p.longest))
}

func (p *Pacer) isAsking() bool {
	return slices.ContainsFunc(p.packets, func(q packet) bool { return q.kind.asks() })
}

// Sent notes a packet. Serials must not decrease.
func (p *Pacer) Sent(now time.Time, serial int64, size int, kind Kind) {
	p.packets, p.flying = append(p.packets, packet{serial, size, now, kind}), p.flying+size
	if p.free.Before(now) {
		p.free = now
	}
	// A window is spread over most of a round trip, so that the window is what limits the rate.
	p.free = p.free.Add(p.rtt.estimate() * 3 / 4 * time.Duration(size) / time.Duration(p.window))
	switch kind {
	case Repeat:
		// A source that waits for its messages to arrive would seem ever slower.
		p.repairing, p.rhythm.last = true, time.Time{}
	case Probe:
		p.unanswered++
		p.packets = slices.DeleteFunc(p.packets, func(q packet) bool { return p.forgetProbe(q, serial) })
	default:
		p.rhythm.note(now)
	}
	if p.lastSent = now; kind.asks() {
		p.lastEvent, p.repairing = now, false
	}
}

// forgetProbe reports whether q is a probe from before the last two, and then
// takes it out of the count, so that a long outage takes no memory.
func (p *Pacer) forgetProbe(q packet, serial int64) bool {
	old := q.kind == Probe && q.serial < serial-1
	if old {
		p.flying -= q.size
	}
	return old
}

// A Reply is what a reply has shown.
type Reply struct {
	Seen     int64 // the packets up to this serial have arrived or are lost
	Lost     bool  // a datagram has to be retransmitted
	Progress bool  // a datagram has arrived that was not known to have
}

// Replied notes a reply.
func (p *Pacer) Replied(now time.Time, r Reply) {
	p.fruitless += min(p.unanswered, 1)
	if p.unanswered = 0; r.Progress {
		p.fruitless, p.lastEvent = 0, now
	}
	count, probes, before, wasLimited := 0, 0, p.flying, p.isNearlyFull()
	for ; count < len(p.packets) && p.packets[count].serial <= r.Seen; count++ {
		if p.flying -= p.packets[count].size; p.packets[count].kind == Probe {
			probes++
		}
	}
	if count == 0 {
		return
	}
	last, queued := p.packets[count-1], false
	if last.kind == Ask || last.kind == Probe && probes == 1 { // else it is unclear which was answered
		queued = p.rtt.sample(now.Sub(last.at))
	}
	// The window changes as TCP's does. Its floor is high enough that random loss
	// on a radio link does not multiply the replies.
	switch acked := before - p.flying; {
	case last.serial <= p.recovered:
	case r.Lost || queued:
		p.window = max(p.window*6/10, minWindow, 2*p.packetSize)
		p.congested, p.recovered = true, p.packets[len(p.packets)-1].serial
	case wasLimited && p.congested:
		p.window = min(p.window+p.packetSize*acked/p.window/2, maxWindow)
	case wasLimited:
		p.window = min(p.window+acked/2, maxWindow)
	}
	p.packets, p.settled = p.packets[count:], max(p.settled-(before-p.flying), 0)
}

// Forget gives up on the packets on their way, for which no reply will come.
func (p *Pacer) Forget() { p.packets, p.flying, p.settled, p.recovered = nil, 0, 0, 0 }

// Restart is like Forget, and also ends the back-off, because the path has just answered.
func (p *Pacer) Restart() {
	p.Forget()
	p.unanswered = 0
}
