package pace

import (
	"slices"
	"time"
)

const (
	initialTimeout = time.Second
	minTimeout     = 200 * time.Millisecond
	maxBackoff     = time.Minute
	// promptProbes come with no back-off, since on a lossy link a few are often lost in a row.
	promptProbes = 3
	// fruitlessProbes more are allowed if they are answered, since a retransmission can be lost too.
	fruitlessProbes = 4

	// assumedTrip sets the rate until a round trip has been measured, and on a one-way link.
	assumedTrip = 200 * time.Millisecond
	// A round trip shows a queue if it is twice the shortest, and longer by jitter.
	jitter = 200 * time.Millisecond

	// The silence after which a sender asks what has arrived is silenceGaps of
	// its usual gaps, within these bounds.
	silenceGaps = 3
	minSilence  = time.Second
	maxSilence  = 10 * time.Minute
)

// Timeout returns how long a reply may take.
func (p *Pacer) Timeout() time.Duration {
	if !p.rtt.known() {
		return initialTimeout
	}
	return min(p.rtt.smoothed+max(4*p.rtt.variation, minTimeout), maxBackoff)
}

// Backoff returns how long to wait after so many tries in a row have failed. It
// grows by half each time: with doubling, a link that loses 30% each way would
// have no finite mean wait.
func (p *Pacer) Backoff(tries int) time.Duration {
	wait := p.Timeout()
	for ; tries >= promptProbes && wait < p.longest; tries-- {
		wait += wait / 2
	}
	return min(wait, p.longest)
}

// ProbeAt returns when to send a probe if a datagram is still unconfirmed. Urgent
// means that someone is waiting for the confirmation.
func (p *Pacer) ProbeAt(urgent bool) time.Time {
	// A path that answers is alive, so probes that only bring no progress count for less.
	switch tries := p.unanswered + max(p.fruitless-fruitlessProbes, 0); {
	case p.isAsking() || tries >= promptProbes:
		return p.lastEvent.Add(p.Backoff(tries))
	case urgent || p.IsFull():
		return p.lastSent
	case p.repairing:
		return p.lastSent.Add(max(p.Timeout(), minSilence))
	}
	return p.lastSent.Add(p.rhythm.silence(p.longest))
}

// A roundTrip estimates the round-trip time as RFC 6298 does.
type roundTrip struct{ smoothed, variation, shortest time.Duration }

func (r *roundTrip) known() bool { return r.shortest > 0 }

func (r *roundTrip) estimate() time.Duration {
	if !r.known() {
		return assumedTrip
	}
	return r.smoothed
}

// sample takes a measurement, and reports whether it shows a queue on the path.
func (r *roundTrip) sample(trip time.Duration) (queued bool) {
	if trip = min(max(trip, time.Microsecond), maxBackoff); !r.known() {
		*r = roundTrip{trip, trip / 2, trip}
	}
	r.variation += ((r.smoothed - trip).Abs() - r.variation) / 4
	r.smoothed += (trip - r.smoothed) / 8
	r.shortest = min(r.shortest, trip)
	return trip > 2*r.shortest+jitter
}

// A rhythm knows the usual gap between datagrams. While they keep coming, each
// shows the receiver whether the one before was lost, and no probe is needed.
type rhythm struct {
	last time.Time
	gaps [5]time.Duration // the latest, oldest first
}

func (r *rhythm) note(now time.Time) {
	if gap := now.Sub(r.last); gap > 0 && !r.last.IsZero() { // packets that leave together count as one
		copy(r.gaps[:], r.gaps[1:])
		r.gaps[len(r.gaps)-1] = gap
	}
	r.last = now
}

func (r *rhythm) median() time.Duration {
	sorted := r.gaps
	slices.Sort(sorted[:])
	return sorted[len(sorted)/2]
}

func silenceLimit(longest time.Duration) time.Duration { return max(maxSilence, silenceGaps*longest) }

func (r *rhythm) silence(longest time.Duration) time.Duration {
	return min(max(silenceGaps*r.median(), minSilence), silenceLimit(longest))
}

// isSparse reports whether a probe would usually come before the next datagram.
// It is then cheaper for each datagram to ask.
func (r *rhythm) isSparse(longest time.Duration) bool { return r.median() >= silenceLimit(longest) }
