package pace

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// probe sends a probe when it is due, and returns how long that took.
func (s *sender) probe() time.Duration {
	wait := s.ProbeAt(false).Sub(s.now)
	s.now = s.now.Add(wait)
	s.send(Probe)
	return wait
}

func TestProbesBackOffByHalfUntilThePathAnswers(t *testing.T) {
	s := newSender()
	s.send(Ask)
	for _, seconds := range []float64{1, 1, 1, 1.5, 2.25, 3.375} {
		require.InDelta(t, seconds, s.probe().Seconds(), 1e-9)
	}
	for range 10 {
		s.probe()
	}
	require.Equal(t, maxBackoff, s.probe())

	s.Restart()
	s.send(Ask)
	require.Equal(t, initialTimeout, s.probe())
}

func TestASlowSenderBacksOffToItsOwnDelay(t *testing.T) {
	require.Equal(t, time.Hour, New(testPacket, time.Hour).Backoff(1000))
}

func TestTheTimeoutFollowsTheRoundTrip(t *testing.T) {
	for _, trip := range []time.Duration{time.Millisecond, 5 * time.Second} {
		s := newSender()
		for range 50 {
			s.round(trip, false)
		}
		require.Equal(t, trip+minTimeout, s.Timeout())
	}
}

func TestAReplyToOneOfTwoProbesMeasuresNoRoundTrip(t *testing.T) {
	s := newSender()
	s.send(Probe)
	s.send(Probe)
	s.Replied(s.now.Add(time.Millisecond), Reply{Seen: s.serial})
	require.Equal(t, initialTimeout, s.Timeout())
}

func TestASenderProbesAfterThreeOfItsUsualGaps(t *testing.T) {
	for _, c := range []struct {
		gap, silence time.Duration
		eachAsks     bool
	}{
		{time.Millisecond, minSilence, false},
		{time.Minute, 3 * time.Minute, false},
		{time.Hour, maxSilence, true},
	} {
		s := newSender()
		s.round(testTrip, false)
		for range 5 {
			s.now = s.now.Add(c.gap)
			s.send(Data)
		}
		require.Equal(t, c.silence, s.ProbeAt(false).Sub(s.now), c.gap)
		require.Equal(t, s.now, s.ProbeAt(true), "someone waits for the confirmation")
		require.Equal(t, c.eachAsks, s.WantsAsk(), c.gap)
	}
}
