package pace

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

const (
	testPacket = 100
	testTrip   = 100 * time.Millisecond
)

// A sender drives a Pacer with a clock and serials of its own.
type sender struct {
	*Pacer
	now    time.Time
	serial int64
}

func newSender() *sender { return &sender{Pacer: New(testPacket, 0), now: time.Unix(1, 0)} }

func (s *sender) send(kind Kind) {
	s.serial++
	s.Sent(s.now, s.serial, testPacket, kind)
}

// fill sends until the window is full, and returns how many bytes that took.
func (s *sender) fill() (sent int) {
	for ; !s.IsFull(); sent += testPacket {
		if s.WantsAsk() {
			s.send(Ask)
		} else {
			s.send(Data)
		}
	}
	return sent
}

// round fills the window, and after trip gets a reply that covers all of it.
func (s *sender) round(trip time.Duration, lost bool) (sent int) {
	sent = s.fill()
	s.send(Ask)
	s.now = s.now.Add(trip)
	s.Replied(s.now, Reply{Seen: s.serial, Lost: lost, Progress: true})
	return sent
}

func TestTheWindowGrowsToItsLimitOnACleanLink(t *testing.T) {
	s := newSender()
	require.Equal(t, initialWindow, s.round(testTrip, false))
	require.Greater(t, s.round(testTrip, false), initialWindow)
	for range 20 {
		s.round(testTrip, false)
	}
	require.InDelta(t, maxWindow, s.fill(), testPacket)
}

func TestTheWindowDoesNotGrowWhileItIsNotUsed(t *testing.T) {
	s := newSender()
	for range 100 {
		s.send(Ask)
		s.now = s.now.Add(testTrip)
		s.Replied(s.now, Reply{Seen: s.serial, Progress: true})
	}
	require.Equal(t, initialWindow, s.fill())
}

func TestTheWindowShrinksToItsFloorOnLossOrAQueue(t *testing.T) {
	for name, congest := range map[string]func(*sender){
		"loss":    func(s *sender) { s.round(testTrip, true) },
		"a queue": func(s *sender) { s.round(10*testTrip, false) },
	} {
		t.Run(name, func(t *testing.T) {
			s := newSender()
			s.round(testTrip, false)
			for range 10 {
				congest(s)
			}
			require.Equal(t, minWindow, s.fill())
		})
	}
}

func TestLossesWithinOneWindowShrinkItOnce(t *testing.T) {
	s := newSender()
	s.fill()
	for seen := int64(1); seen <= s.serial; seen++ {
		s.Replied(s.now.Add(testTrip), Reply{Seen: seen, Lost: true, Progress: true})
	}
	require.Equal(t, initialWindow*6/10, s.fill())
}

func TestABacklogIsSpreadOverMostOfARoundTrip(t *testing.T) {
	s := newSender()
	count, _ := s.Allowance()
	require.Equal(t, maxBurst, count)

	s.fill()
	count, from := s.Allowance()
	require.Equal(t, 1, count)
	require.Equal(t, assumedTrip*3/4, from.Sub(s.now))
}

func TestASenderThatPausesStillNeedsAReplyInTheEnd(t *testing.T) {
	s := newSender()
	for range 10 {
		s.round(testTrip, true) // which leaves the smallest window
	}
	sent := 0
	for ; !s.IsFull() && sent <= maxUnasked; sent += testPacket {
		s.now = s.now.Add(time.Minute)
		s.Tick(s.now)
		s.send(Data)
	}
	require.Equal(t, maxUnasked, sent)
}

func TestOnlyOneAskIsOnItsWayAndARetransmissionNeedsOne(t *testing.T) {
	s := newSender()
	require.True(t, s.WantsAsk(), "the first datagram measures the round trip")
	s.send(Ask)
	s.send(Repeat)
	require.False(t, s.WantsAsk())

	s.Replied(s.now.Add(testTrip), Reply{Seen: 1, Progress: true})
	require.True(t, s.WantsAsk())
	s.send(Ask)
	s.Replied(s.now.Add(testTrip), Reply{Seen: s.serial, Progress: true})
	require.False(t, s.WantsAsk())
}

func TestALongOutageTakesNoMemory(t *testing.T) {
	s := newSender()
	s.send(Data)
	for range 1000 {
		s.send(Probe)
	}
	require.Len(t, s.packets, 3, "the datagram and the last two probes")
	require.Equal(t, 3*testPacket, s.flying)
}
