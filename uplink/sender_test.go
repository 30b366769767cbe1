package uplink

import (
	"bytes"
	"math"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
	"github.com/occ/occ/loss"
	"github.com/occ/occ/predictor/octets"
)

// due returns all the datagrams that the sim's sender has at its time.
func (s *sim) due() [][]byte {
	batch, err := s.sender.NextBatch(s.now, s.size(), math.MaxInt)
	require.NoError(s.t, err)
	return batch
}

func TestAMessageWaitsForItsDatagramToFill(t *testing.T) {
	s := newSim(t, 1, 51, Config{Every: time.Minute})
	lines := readings(1, 400)
	s.send(lines[0])
	s.now = s.now.Add(59 * time.Second)
	s.send(lines[1])
	require.Empty(t, s.due())
	deadline, ok := s.sender.Deadline(s.now)
	require.True(t, ok)
	require.Equal(t, epoch0.Add(time.Minute), deadline)

	s.killSender() // the time of the first message is in the state
	require.Empty(t, s.due())
	s.now = deadline
	require.Len(t, s.due(), 1)
	_, ok = s.sender.Deadline(s.now)
	require.False(t, ok)

	s.send(lines[2:]...)
	full := s.due()
	require.NotEmpty(t, full)
	for _, d := range full {
		require.Greater(t, len(d), 45, "a datagram that leaves early is full")
	}
	require.Positive(t, s.sender.Stats().Waiting)
	s.sender.Flush()
	require.Len(t, s.due(), 1)
	require.Zero(t, s.sender.Stats().Waiting)

	s.send(lines[0])
	s.now = s.now.Add(-30 * time.Second)
	require.Len(t, s.due(), 1, "a clock that is set back holds nothing up")
}

func TestOnlyAMessageThatIsTooLargeIsSplit(t *testing.T) {
	s := newSim(t, 1, 51, Config{Every: time.Hour})
	large := make([]byte, MaxMessage)
	_, _ = seeded(1).Read(large)
	messages := append(readings(1, 300), large)
	s.send(messages[:300]...)
	s.sender.Flush()
	for _, d := range s.due() {
		before := len(s.got)
		s.receive(d)
		require.Greater(t, len(s.got), before, "each datagram decodes as it arrives")
	}
	s.send(large)
	s.requireWhole(messages)
	require.Less(t, s.up.bytes, MaxMessage*51/48+100, "noise is stored")
}

func TestAskSendsNothingOnceAllIsConfirmed(t *testing.T) {
	s := newSim(t, 1, 51, Config{})
	s.sender.Ask()
	require.Empty(t, s.due())

	s.send([]byte("one\n"))
	s.sender.Ask()
	s.exchange()
	require.EqualValues(t, 1, s.sender.Stats().Datagrams, "the request goes with the message")
	require.Zero(t, s.sender.Stats().Unconfirmed)

	s.send([]byte("two\n"))
	s.exchange()
	require.EqualValues(t, 1, s.sender.Stats().Unconfirmed)
	s.sender.Ask()
	s.exchange()
	require.Zero(t, s.sender.Stats().Unconfirmed)
	s.sender.Ask()
	require.Empty(t, s.due())
}

func TestAFullBacklogRefusesAndDropsNothing(t *testing.T) {
	s := newSim(t, 1, 51, Config{MaxBacklog: 2000})
	s.up.loss = 1
	var accepted [][]byte
	var err error
	for _, line := range readings(1, 1000) {
		if err = s.sender.Send(s.now, line, line); err != nil {
			break
		}
		accepted = append(accepted, line, line)
		s.exchange()
	}
	require.ErrorIs(t, err, ErrBacklog)
	require.ErrorIs(t, s.sender.Send(s.now, make([]byte, 2000)), occ.ErrTooLarge, "waiting would not help")
	require.ErrorIs(t, s.sender.Send(s.now, nil, make([]byte, MaxMessage+1)), occ.ErrTooLarge)
	s.up.loss = 0
	s.requireWhole(accepted)
	require.NoError(t, s.sender.Send(s.now, accepted[0]))
}

// Unlike a crash, a full disk leaves the process running.
func TestBothEndsGoOnAfterAFullDisk(t *testing.T) {
	s := newSim(t, 1, 20, Config{Every: 2 * time.Second, Memory: 256 << 10})
	s.up.loss, s.down.loss = 0.2, 0.2
	isFull := func(int) (bool, bool) { return s.rng.IntN(4) == 0, s.rng.IntN(2) == 0 }
	s.senderDisk.crashAt, s.receiverDisk.crashAt = isFull, isFull
	var accepted [][]byte
	for _, line := range oddMessages(1, 500) {
		s.now = s.now.Add(time.Second)
		if err := s.sender.Send(s.now, line); err == nil {
			accepted = append(accepted, line)
		} else {
			require.ErrorContains(t, err, "cannot be saved")
		}
		batch, _ := s.sender.NextBatch(s.now, 20, 3)
		for _, d := range batch {
			if reply, _ := s.receiver.Receive(d, s.deliver); reply != nil {
				_ = s.sender.HandleReply(reply)
			}
		}
	}
	require.Less(t, len(accepted), 450)
	s.senderDisk.crashAt, s.receiverDisk.crashAt = nil, nil
	s.requireWhole(accepted)
}

func TestMessagesThatComeTogetherShareAWrite(t *testing.T) {
	s := newSim(t, 1, 11, Config{})
	s.send(readings(1, 1000)...)
	require.Greater(t, len(s.due()), 100)
	require.Equal(t, 2, s.senderDisk.writes, "one for the messages, and one for their datagrams")
}

func TestASecondEndOnTheSameStateIsRefused(t *testing.T) {
	c := Config{Store: NewMemoryStore()}
	sender, err := NewSender(c)
	require.NoError(t, err)
	receiver, err := NewReceiver(c)
	require.NoError(t, err)
	_, err = NewSender(c)
	require.ErrorIs(t, err, ErrLocked)
	_, err = NewReceiver(c)
	require.ErrorIs(t, err, ErrLocked)

	require.NoError(t, sender.Close())
	require.NoError(t, receiver.Close())
	require.Error(t, sender.Send(epoch0, nil))
	_, err = NewSender(c)
	require.NoError(t, err)
}

func TestSettingsMayChangeBetweenRuns(t *testing.T) {
	s := newSim(t, 1, 20, Config{})
	s.up.loss, s.down.loss = 0.3, 0.3
	messages := readings(1, 600)
	for i, c := range []Config{{Check: 32}, {Model: octets.Default()}, {Memory: 256 << 10, Check: 16}, {Check: 8}, {Model: octets.Default(), Check: 24}, {}} {
		s.stream(messages[100*i:100*i+100], 4, nil)
		s.config = c
		s.killSender()
	}
	s.requireWhole(messages)
}

func TestBadSettingsNameTheirCause(t *testing.T) {
	for cause, c := range map[string]Config{
		"must not be negative":   {Every: -1},
		"one-way epoch":          {OneWay: 1 << 20},
		"check has 33 bits":      {Check: 33},
		"alpha is NaN":           {Alpha: math.NaN()},
		"burst is -1":            {Burst: -1},
		"memory is 1000 bytes":   {Memory: 1000},
		"rule of loss is nil":    {Loss: []loss.Rule{nil}},
		"pattern to keep is nil": {Keep: []*regexp.Regexp{nil}},
		"guessed byte":           {Model: octets.Default(), Alpha: 0.1},
		"rules of loss":          {Model: octets.Default(), Loss: []loss.Rule{loss.WordsOnly()}},
		"budget is 0 bytes":      {Budget: &Budget{}},
		"budget is -1 bytes":     {Budget: &Budget{Bytes: -1}},
		"may be negative":        {Budget: &Budget{Bytes: 1, Per: -1}},
	} {
		_, err := NewSender(c)
		require.ErrorContains(t, err, cause)
	}
	_, err := newSim(t, 1, 0, Config{}).sender.Next(epoch0, MinSize-1)
	require.ErrorContains(t, err, "at least 11")
}

func TestTheStateStaysSmall(t *testing.T) {
	s := newSim(t, 1, 340, Config{Memory: 256 << 10})
	s.sender.coder.limit.symbols = 20 << 10
	noise := make([]byte, 1000)
	for range 1500 {
		_, _ = seeded(s.rng.Uint64()).Read(noise)
		s.send(bytes.Clone(noise))
		s.exchange()
	}
	require.Less(t, s.senderDisk.size(), 2*compactSlack)
	require.Less(t, s.receiverDisk.size(), 2*compactSlack)
}

func TestAFullBacklogAsksForAReplyOnce(t *testing.T) {
	s := newSim(t, 1, 51, Config{MaxBacklog: 200, Alone: true})
	line := []byte("1\n")
	for s.sender.Send(s.now, line, line) == nil {
		before := len(s.got)
		s.exchange()
		require.Len(t, s.got, before+2)
	}
	require.Equal(t, int64(len(s.got)), s.sender.Stats().Datagrams, "each message went alone")
	probe := s.due()
	require.Len(t, probe, 1)
	require.ErrorIs(t, s.sender.Send(s.now, line, line), ErrBacklog)
	require.Empty(t, s.due())
	s.up.queue = probe
	s.exchange()
	require.NoError(t, s.sender.Send(s.now, line, line))
}
