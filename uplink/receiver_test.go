package uplink

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/datagram"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/blend"
)

// requireRefused requires that a datagram gives an error with that cause, and changes nothing.
func (s *sim) requireRefused(d []byte, cause string) {
	s.t.Helper()
	state, got := s.receiver.state.Snapshot(), len(s.got)
	_, err := s.receiver.Receive(d, s.deliver)
	require.ErrorContains(s.t, err, cause, "%x", d)
	require.Equal(s.t, state, s.receiver.state.Snapshot())
	require.Len(s.t, s.got, got)
}

func TestABadDatagramIsRefusedAndChangesNothing(t *testing.T) {
	s, foreign := newSim(t, 1, 51, Config{Check: 16}), newSim(t, 2, 51, Config{Check: 16})
	messages := readings(1, 200)
	s.stream(messages[:100], 10, nil)
	s.send(messages[100:]...)
	next := s.due()

	for i := range next[0] {
		s.requireRefused(next[0][:i], "cut short")
		for bit := range 8 {
			damaged := bytes.Clone(next[0])
			damaged[i] ^= 1 << bit
			s.requireRefused(damaged, "damaged")
		}
	}
	s.requireRefused(make([]byte, 5000), "has 5000 bytes")
	foreign.send(messages...)
	for _, d := range foreign.due()[1:] {
		s.requireRefused(d, "foreign")
	}
	s.up.queue = next
	s.requireWhole(messages)
}

func TestADatagramFromAnEarlierLifeIsRefused(t *testing.T) {
	s := newSim(t, 1, 11, Config{})
	s.send(readings(1, 3000)...)
	old := s.due()
	for _, d := range old {
		s.receive(d)
	}
	require.Len(t, s.got, 3000)

	s.senderDisk.Store, s.got, s.down.queue = NewMemoryStore(), nil, nil
	s.killSender()
	messages := readings(2, 100)
	s.stream(messages[:50], 5, nil)
	for _, d := range old {
		if kind, _ := datagram.KindOf(d); kind != datagram.KindFragment {
			s.requireRefused(d, "earlier life")
		}
	}
	s.stream(messages[50:], 5, nil)
	s.requireWhole(messages)
}

// The receiver cannot tell which of two lives is the later one, so it leaves the
// live sender for the dead one. The live one must win it back.
func TestTheDelayedAnchorOfADeadLife(t *testing.T) {
	dead, s := newSim(t, 2, 51, Config{}), newSim(t, 1, 51, Config{})
	dead.send([]byte("last words\n"))
	messages := readings(1, 100)
	s.stream(messages[:50], 5, nil)
	_, err := s.receiver.Receive(dead.due()[0], func([]Message) error { return nil })
	require.NoError(t, err)
	s.stream(messages[50:], 5, nil)
	s.requireWhole(messages)
}

func TestABadReplyIsRefusedAndChangesNothing(t *testing.T) {
	replyOf := func(s *sim) []byte {
		s.send(readings(1, 300)...)
		sent := s.due()
		s.receive(sent[0])
		s.receive(sent[3])
		require.Len(t, s.down.queue, 1)
		return s.down.queue[0]
	}
	s := newSim(t, 1, 51, Config{})
	reply, state := replyOf(s), s.sender.state.Snapshot()
	bad := [][]byte{replyOf(newSim(t, 2, 51, Config{})), append(bytes.Clone(reply), 0)}
	for i := range reply {
		bad = append(bad, reply[:i])
		for bit := range 8 {
			bad = append(bad, bytes.Clone(reply))
			bad[len(bad)-1][i] ^= 1 << bit
		}
	}
	for _, b := range bad {
		require.ErrorIs(t, s.sender.HandleReply(b), occ.ErrDamaged, "%x", b)
	}
	require.Equal(t, state, s.sender.state.Snapshot())
	require.Empty(t, s.due())
	require.NoError(t, s.sender.HandleReply(reply))
	require.Len(t, s.due(), 2)
}

// Each forged datagram here has passed its check, as one in 256 damaged ones does.
func TestBothEndsRecoverFromAWrongDatagramThatPassed(t *testing.T) {
	const runs = 200
	messages, decoded := readings(1, 120), 0
	for seed := range uint64(runs) {
		s := newSim(t, seed, 20, Config{Memory: 256 << 10})
		s.stream(messages[:40], 4, nil)
		s.send(messages[40:]...)
		sent := s.due()

		i := s.rng.IntN(2) * s.rng.IntN(len(sent)) // the next one, or one that is held
		forged := s.sender.state.At(s.receiver.state.Next + int64(i)).Data
		forged.Payload = bytes.Clone(forged.Payload)
		forged.Payload[s.rng.IntN(len(forged.Payload))] ^= byte(1 + s.rng.IntN(255))
		sent[i] = s.sender.state.Life.Encode(&forged, false)

		latest, wrong := map[int64][]byte{}, false
		s.onMessage = func(m Message) {
			latest[m.Number] = m.Data
			wrong = wrong || m.Number > int64(len(messages)) || !bytes.Equal(m.Data, messages[m.Number-1])
		}
		s.receive(sent[i])
		s.up.queue = slices.Delete(sent, i, i+1)
		s.finish()
		for n := 41; n <= len(messages); n++ {
			require.Equal(t, messages[n-1], latest[int64(n)], "seed %d: the last copy of each message is the right one", seed)
		}
		if wrong {
			decoded++
		}
	}
	t.Logf("%d of %d forged datagrams decoded to wrong text", decoded, runs)
	require.Positive(t, decoded, "that case is among those tested")
	require.Less(t, decoded, runs/5)
}

func TestAnOldCopyOfAReceiverReportsWhatItMissed(t *testing.T) {
	messages := readings(1, 300)
	s := newSim(t, 1, 51, Config{})
	s.stream(messages[:100], 5, nil)
	old := s.receiverDisk.copy()
	s.stream(messages[100:200], 5, nil)
	s.finish()
	s.receiverDisk.Store, s.got = old, s.got[:100]
	s.killReceiver()
	s.stream(messages[200:], 5, nil)
	s.finish()
	require.Equal(t, slices.Concat(messages[:100], messages[200:]), s.texts())
	require.EqualValues(t, 100, s.got[100].Missing, "the sender no longer has those")
}

func TestAReceiverThatLostItsStateCostsOnlyTheUnconfirmedMessages(t *testing.T) {
	s := newSim(t, 1, 51, Config{})
	messages := readings(1, 3010)
	s.stream(messages[:3000], 100, nil)
	s.finish()
	s.wipeReceiver()
	before := s.up.bytes
	s.stream(messages[3000:], 10, nil)
	s.requireWhole(messages)
	require.Zero(t, s.repeats)
	require.Less(t, s.up.bytes-before, 120)
}

func TestMessagesAreOfferedAgainIfDeliverFails(t *testing.T) {
	s := newSim(t, 1, 51, Config{})
	messages, errBusy := readings(1, 200), errors.New("busy")
	s.send(messages...)
	for i, d := range s.due() {
		if i%2 == 0 {
			s.receive(d)
			continue
		}
		_, err := s.receiver.Receive(d, func([]Message) error { return errBusy })
		require.ErrorIs(t, err, errBusy)
	}
	s.requireWhole(messages)
	require.Zero(t, s.sender.Stats().Retransmissions)
}

func TestAWrongDictionaryNamesBothFingerprints(t *testing.T) {
	withDictionary := func(seed uint64) predictor.Model {
		m, err := blend.New(blend.WithDictionary(bytes.Join(readings(seed, 50), nil)))
		require.NoError(t, err)
		return m
	}
	right, wrong := withDictionary(1), withDictionary(2)
	s := newSim(t, 1, 51, Config{Model: right})
	s.send([]byte("hello\n"))
	first := s.due()[0]
	for _, m := range []predictor.Model{wrong, blend.Default()} {
		s.config.Model = m
		s.killReceiver()
		for _, named := range []predictor.Model{right, m} {
			fingerprint := named.Fingerprint()
			s.requireRefused(first, fmt.Sprintf("%x", fingerprint[:4]))
		}
	}
	s.config.Model = right
	s.killReceiver()
	s.requireWhole([][]byte{[]byte("hello\n")})
}

func TestAReceiverCapsTheMemoryThatASenderAsksFor(t *testing.T) {
	s := newSim(t, 1, 51, Config{Memory: 4 << 20})
	s.config.Memory = 2 << 20
	s.killReceiver()
	s.send([]byte("hello\n"))
	s.requireRefused(s.due()[0], "asks for 4194304 bytes")
}

func TestSharedReceiversTakeTurns(t *testing.T) {
	s := newSim(t, 1, 20, Config{Shared: true, Memory: 256 << 10})
	s.up, s.down = path{loss: 0.3, repeat: 0.2, delay: 0.3}, path{loss: 0.3}
	receivers := []*Receiver{s.receiver}
	s.killReceiver()
	receivers = append(receivers, s.receiver)
	messages := oddMessages(1, 400)
	s.stream(messages, 3, func() {
		s.shortEpochs()
		s.receiver = receivers[s.rng.IntN(2)]
	})
	s.requireWhole(messages)
}

func TestOneWayReportsExactlyWhatIsMissing(t *testing.T) {
	for _, size := range []int{11, 51} {
		s := newSim(t, 1, size, Config{OneWay: 4, Every: 10 * time.Second, Memory: 256 << 10})
		s.up = path{loss: 0.1, repeat: 0.1, delay: 0.05}
		messages := oddMessages(1, 2000)
		s.stream(messages, 2, func() {
			if n := s.rng.IntN(100); n == 0 {
				s.killSender()
			} else if n == 1 {
				s.killReceiver()
			}
		})
		require.Zero(t, s.finish()/2, "nothing waits for a reply")
		var last, missing int64
		for _, m := range s.got {
			require.Equal(t, messages[m.Number-1], m.Data)
			require.Equal(t, m.Number-1-last, m.Missing)
			last, missing = m.Number, missing+m.Missing
		}
		require.Positive(t, missing)
		require.Greater(t, len(s.got), len(messages)/3)
		require.Zero(t, s.sender.Stats().Retransmissions)
	}
}

func TestOneWayLosesAtMostTheRestOfAnEpoch(t *testing.T) {
	s := newSim(t, 1, 51, Config{OneWay: 4})
	messages := readings(1, 12)
	for i, m := range messages {
		s.send(m)
		if d := s.due(); i != 5 {
			s.receive(d[0])
		}
	}
	require.Equal(t, slices.Concat(messages[:5], messages[8:]), s.texts())
	require.EqualValues(t, 3, s.got[5].Missing)
	require.Zero(t, s.down.bytes)
}

// A reply would let the sender drop messages that a restarted receiver then needs again.
func TestNoReplyIsAheadOfTheStore(t *testing.T) {
	s := newSim(t, 1, 51, Config{})
	s.send([]byte("hello\n"))
	s.sender.Ask()
	s.receiverDisk.crashAt = func(int) (bool, bool) { return true, false }
	reply, err := s.receiver.Receive(s.due()[0], s.deliver)
	require.ErrorIs(t, err, errCrash)
	require.Nil(t, reply)
}
