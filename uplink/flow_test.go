package uplink

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// A timedLink runs a flow on a fake clock, over a path with a bottleneck.
type timedLink struct {
	t        *testing.T
	now      time.Time
	flow     *flow
	receiver *Receiver
	random   *rand.Rand

	delay   time.Duration // each way
	rate    int           // bytes a second at the bottleneck
	queue   int           // bytes that can wait there
	loss    float64
	awaited bool

	busyUntil              time.Time
	up, down               []timedPacket
	sent, replies, dropped int
	bytes                  int // that the sender has sent or received
	arrived                [][]byte
}

type timedPacket struct {
	at   time.Time
	data []byte
}

func newTimedLink(t *testing.T, size int, c Config) *timedLink {
	c.Rand, c.Check = seeded(1), 32
	s, err := NewSender(c)
	require.NoError(t, err)
	r, err := NewReceiver(c)
	require.NoError(t, err)
	return &timedLink{
		t: t, now: time.Unix(1e9, 0), flow: newFlow(s, size, udpHeaders), receiver: r, random: rand.New(rand.NewPCG(1, 2)),
		delay: 50 * time.Millisecond, rate: 1 << 20, queue: 1 << 20,
	}
}

func (l *timedLink) send(messages ...[]byte) { require.NoError(l.t, l.flow.s.Send(l.now, messages...)) }

func (l *timedLink) transmit(d []byte) {
	l.sent, l.bytes = l.sent+1, l.bytes+len(d)+udpHeaders
	waiting := max(l.busyUntil.Sub(l.now), 0)
	if int(waiting.Seconds()*float64(l.rate)) > l.queue {
		l.dropped++
		return
	}
	l.busyUntil = l.now.Add(waiting + time.Duration(len(d)+udpHeaders)*time.Second/time.Duration(l.rate))
	if l.random.Float64() >= l.loss {
		l.up = append(l.up, timedPacket{l.busyUntil.Add(l.delay), d})
	}
}

func (l *timedLink) takeArrivals() {
	for ; len(l.up) > 0 && !l.up[0].at.After(l.now); l.up = l.up[1:] {
		reply, _ := l.receiver.Receive(l.up[0].data, func(messages []Message) error {
			for _, m := range messages {
				l.arrived = append(l.arrived, m.Data)
			}
			return nil
		})
		if reply == nil {
			continue
		}
		if l.replies++; l.random.Float64() >= l.loss {
			l.down = append(l.down, timedPacket{l.now.Add(l.delay), reply})
		}
	}
	for ; len(l.down) > 0 && !l.down[0].at.After(l.now); l.down = l.down[1:] {
		l.bytes += len(l.down[0].data) + udpHeaders
		require.NoError(l.t, l.flow.handleReply(l.now, l.down[0].data))
	}
}

// run lets time pass, and returns when the last thing happened.
func (l *timedLink) run(d time.Duration) (last time.Duration) {
	start, end := l.now, l.now.Add(d)
	for steps := 0; l.now.Before(end); steps++ {
		require.Less(l.t, steps, 100_000, "the flow spins")
		last = l.now.Sub(start)
		l.takeArrivals()
		b, wake, err := l.flow.next(l.now, l.awaited)
		require.NoError(l.t, err)
		if len(b.datagrams) > 0 {
			for _, d := range b.datagrams {
				l.transmit(d)
			}
			l.flow.sent(l.now, b)
			continue
		}
		next := end
		for _, packets := range [][]timedPacket{l.up, l.down, {{at: wake}}} {
			if len(packets) > 0 && !packets[0].at.IsZero() && packets[0].at.Before(next) {
				next = packets[0].at
			}
		}
		l.now = next
	}
	return last
}

func (l *timedLink) requireDone(messages [][]byte) {
	l.t.Helper()
	require.Equal(l.t, messages, l.arrived)
	require.Zero(l.t, l.flow.s.Stats().Unconfirmed)
	sent := l.sent
	l.run(1000 * time.Hour)
	require.Equal(l.t, sent, l.sent, "an idle sender sends nothing")
}

// noise returns messages that do not compress, so that few make many datagrams.
func noise(size int) [][]byte {
	data := make([]byte, size)
	_, _ = seeded(1).Read(data)
	return slices.Collect(slices.Chunk(data, 50))
}

func TestASteadySenderSeldomAsks(t *testing.T) {
	for _, gap := range []time.Duration{10 * time.Millisecond, time.Second, time.Minute, 5 * time.Minute} {
		l, messages := newTimedLink(t, 1200, Config{}), readings(1, 200)
		for _, m := range messages {
			l.send(m)
			l.run(gap)
		}
		l.run(time.Hour)
		l.requireDone(messages)
		require.LessOrEqual(t, l.replies, len(messages)/15, gap)
		require.LessOrEqual(t, l.sent, len(messages)+5, gap)
	}
}

func TestARareMessageAsksWithNoProbe(t *testing.T) {
	l, messages := newTimedLink(t, 1200, Config{}), readings(1, 50)
	for _, m := range messages {
		l.send(m)
		l.run(time.Hour)
	}
	l.requireDone(messages)
	require.LessOrEqual(t, l.sent, len(messages)+3)
}

func TestALostLastDatagramIsSoonSentAgain(t *testing.T) {
	l, messages := newTimedLink(t, 1200, Config{}), readings(1, 2)
	l.send(messages[0])
	l.run(time.Hour)
	l.loss = 1
	l.send(messages[1])
	l.run(time.Millisecond)
	l.loss = 0
	l.run(2 * time.Second)
	require.Equal(t, messages, l.arrived)
}

func TestAnOutageCostsAWindowAndAProbeAMinute(t *testing.T) {
	l, messages := newTimedLink(t, 200, Config{}), noise(10_000)
	l.loss, l.awaited = 1, true
	l.send(messages...)
	l.run(10 * time.Hour)
	require.InDelta(t, 10*60, l.sent, 30)
	l.loss = 0
	require.Less(t, l.run(time.Hour), 90*time.Second)
	l.requireDone(messages)
}

func TestABacklogFillsALinkWithoutFloodingIt(t *testing.T) {
	messages := noise(80_000)
	for name, c := range map[string]struct {
		size, rate, queue int
		delay             time.Duration
	}{
		"2,400 bit/s with a short queue": {200, 300, 1500, 500 * time.Millisecond},
		"2,400 bit/s with a long queue":  {200, 300, 1 << 20, 500 * time.Millisecond},
		"large packets":                  {1200, 2500, 4000, 300 * time.Millisecond},
		"a long way":                     {1200, 20_000, 8000, 300 * time.Millisecond},
	} {
		l := newTimedLink(t, c.size, Config{})
		l.rate, l.queue, l.delay, l.awaited = c.rate, c.queue, c.delay, true
		l.send(messages...)
		took, stats := l.run(time.Hour), l.flow.s.Stats()
		l.requireDone(messages)
		ideal := time.Duration(int(stats.Compressed)+l.sent*udpHeaders) * time.Second / time.Duration(c.rate)
		t.Logf("%s: %d packets, %d dropped, %d retransmitted, %d replies, %v for an ideal %v", name, l.sent, l.dropped, stats.Retransmissions, l.replies, took, ideal)
		require.LessOrEqual(t, int(stats.Retransmissions), l.sent/8, name)
		require.Less(t, took, ideal*3/2+10*c.delay, name)
	}
}

func TestAFlowFinishesOverALossyPath(t *testing.T) {
	for _, loss := range []float64{0.2, 0.5} {
		for _, size := range []int{11, 200} {
			l, messages := newTimedLink(t, size, Config{}), readings(2, 600)
			l.loss = loss
			for i := 0; i < len(messages); i += 100 {
				l.send(messages[i : i+100]...)
				l.run(time.Second)
			}
			t.Logf("loss %v, size %d: done after %v, %d packets, %d replies", loss, size, l.run(24*time.Hour), l.sent, l.replies)
			l.requireDone(messages)
		}
	}
}

func TestASourceThatWaitsForEachArrivalDoesNotSlowDown(t *testing.T) {
	l, messages := newTimedLink(t, 200, Config{}), readings(3, 300)
	l.loss = 0.3
	start := l.now
	for i, m := range messages {
		for l.send(m); len(l.arrived) <= i; {
			l.run(100 * time.Millisecond)
		}
	}
	require.Less(t, l.now.Sub(start), time.Duration(len(messages))*3*time.Second/2)
}

func TestABudgetBoundsTheWireAtEveryMoment(t *testing.T) {
	const perMinute, size = 600, 100
	l, messages := newTimedLink(t, size, Config{Budget: &Budget{Bytes: perMinute, Per: time.Minute}}), noise(5000)
	l.flow.s.chargeFor(l.flow, 0)
	l.loss, l.awaited = 0.2, true
	l.send(messages...)
	for seconds := 1; len(l.arrived) < len(messages); seconds++ {
		l.run(time.Second)
		// The burst is a datagram and its reply. A reply to a gap is charged when it arrives.
		require.LessOrEqual(t, l.bytes, seconds*perMinute/60+size+udpHeaders+2*(MinSize+udpHeaders), "after %d s", seconds)
		require.Less(t, seconds, 3600)
	}
}

func TestABudgetPaysForTheProbesOfAnOutage(t *testing.T) {
	const perHour, hours, size = 200, 10, 100
	l := newTimedLink(t, size, Config{Budget: &Budget{Bytes: perHour, Per: time.Hour}})
	l.flow.s.chargeFor(l.flow, 0)
	l.loss = 1
	l.send([]byte("one\n"))
	l.run(hours * time.Hour)
	require.LessOrEqual(t, l.bytes, hours*perHour+size+MinSize+2*udpHeaders)
	l.loss = 0
	l.run(hours * time.Hour)
	l.requireDone([][]byte{[]byte("one\n")})
}

func TestACollectorThatTakesNothingIsNotFlooded(t *testing.T) {
	l := newTimedLink(t, 200, Config{})
	l.receiver.config.Memory = 256 << 10 // less than the sender asks for
	l.awaited = true
	l.send(noise(10_000)...)
	l.run(time.Hour)
	require.Empty(t, l.arrived)
	require.Less(t, l.sent, 200)
}
