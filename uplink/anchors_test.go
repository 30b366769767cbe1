package uplink

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// backUp returns a function that takes the sender back to its present state.
func (s *sim) backUp() (restore func()) {
	require.NoError(s.t, s.sender.Close())
	old := s.senderDisk.copy()
	s.killSender()
	return func() {
		s.senderDisk.Store = old
		s.killSender()
	}
}

// The restored sender reuses numbers for other text, so its model differs only a
// little from the receiver's, which would decode its datagrams to plausible readings.
func TestAnOldCopyOfASenderInventsNothing(t *testing.T) {
	for seed := range uint64(60) {
		s := newSim(t, seed, 51, Config{Memory: 256 << 10})
		s.stream(readings(seed, 2), 1, nil)
		s.finish()
		restore := s.backUp()
		s.stream(readings(seed+1000, 3), 1, nil)
		restore()

		var got [][]byte
		s.onMessage = func(m Message) { got = append(got, m.Data) }
		later := readings(seed+2000, 6)
		for _, m := range later {
			s.send(m)
			s.emit()
		}
		s.finish()
		require.Equal(t, later, got, "seed %d", seed)
	}
}

func TestAnOldCopyOfAOneWaySenderIsNoticed(t *testing.T) {
	s := newSim(t, 1, 51, Config{OneWay: 2})
	s.stream(readings(1, 4), 1, nil)
	restore := s.backUp()
	s.stream(readings(2, 20), 1, nil)
	restore()

	var got [][]byte
	s.onMessage = func(m Message) { got = append(got, m.Data) }
	later := readings(3, 6)
	s.stream(later, 1, nil)
	require.Equal(t, later, got)
	require.Equal(t, 1, s.abandoned)
}

// sendEach returns a datagram for each message.
func (s *sim) sendEach(messages [][]byte) (datagrams [][]byte) {
	for _, m := range messages {
		s.send(m)
		datagrams = append(datagrams, s.due()...)
	}
	return datagrams
}

func TestANewLifeReportsWhatTheLastOneLeftUndecoded(t *testing.T) {
	for _, c := range []Config{{}, {OneWay: 100}} {
		s, next := newSim(t, 1, 51, c), newSim(t, 2, 51, c)
		for _, d := range slices.Delete(s.sendEach(readings(1, 6)), 2, 3) {
			s.receive(d)
		}
		s.got = nil
		_, err := s.receiver.Receive(next.sendEach(readings(2, 1))[0], s.deliver)
		require.ErrorIs(t, err, ErrAbandoned)
		require.ErrorContains(t, err, "3 datagrams after message 2")
		require.Equal(t, readings(2, 1), s.texts())
	}
}

func TestStraysThatFitNoLifeAreReported(t *testing.T) {
	s, foreign := newSim(t, 1, 51, Config{Check: 32}), newSim(t, 2, 51, Config{})
	messages := readings(1, 3)
	sent := s.sendEach(messages)
	for _, d := range [][]byte{sent[2], foreign.sendEach(messages)[1], sent[1], sent[0]} {
		s.receive(d)
	}
	require.Equal(t, messages, s.texts())
	require.Equal(t, 1, s.abandoned)
}

func TestAnEarlierOneWayLifeReturnsOnlyIfItInsists(t *testing.T) {
	s, other := newSim(t, 1, 51, Config{OneWay: 1}), newSim(t, 2, 51, Config{OneWay: 1})
	s.onMessage = func(Message) {}
	first, second := s.sendEach(readings(1, 20)), other.sendEach(readings(2, 2))
	s.receive(first[0])
	s.receive(second[0])
	for _, d := range slices.Concat(first[1:knocksToReturn], second[1:], first[10:10+knocksToReturn-1]) {
		s.receive(d)
	}
	require.Equal(t, 2*(knocksToReturn-1), s.refused)
	require.EqualValues(t, 2, s.receiver.Stats().Delivered)
	s.receive(first[19])
	require.EqualValues(t, 20, s.receiver.Stats().Delivered)
}

func TestARepeatedFragmentIsNoSignOfLoss(t *testing.T) {
	s := newSim(t, 1, MinSize, Config{})
	s.up.repeat = 1
	s.stream(readings(1, 5), 5, nil)
	require.Len(t, s.got, 5)
	require.Zero(t, s.receiver.Stats().Held)
}
