package uplink

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/occ/occ/internal/datagram"
)

// shortEpochs makes the sender's epochs so short that a test crosses many.
func (s *sim) shortEpochs() { s.sender.coder.limit.datagrams = 40 }

func TestEveryMessageArrivesOverAnyLink(t *testing.T) {
	seeds := uint64(40)
	if testing.Short() {
		seeds = 10
	}
	for seed := range seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			s := newSim(t, seed, 0, Config{Every: time.Duration(seed%3) * 5 * time.Second, Check: 8 * int(1+seed%4), Memory: 256 << 10})
			rng := s.rng
			random := func() path {
				return path{loss: 0.6 * rng.Float64(), burst: 0.5 * rng.Float64(), repeat: 0.2 * rng.Float64(), delay: 0.5 * rng.Float64()}
			}
			s.up, s.down = random(), random()
			sizes := []int{11, 12, 20, 51, 340}
			size := sizes[seed%5]
			s.size = func() int { return size }

			messages := oddMessages(seed, 600)
			s.stream(messages, 1+rng.IntN(8), func() {
				switch s.shortEpochs(); rng.IntN(40) {
				case 0:
					size = sizes[rng.IntN(len(sizes))]
				case 1:
					s.killSender()
				case 2:
					s.killReceiver()
				case 3, 4, 5:
					s.sender.Ask()
				case 7:
					s.config.Check = 8 * (1 + rng.IntN(4))
					s.killSender()
				case 6:
					if seed%2 == 1 {
						s.wipeReceiver()
					}
				}
			})
			s.requireWhole(messages)
		})
	}
}

func TestACrashAtEveryWriteLosesNothing(t *testing.T) {
	messages := oddMessages(7, 80)
	run := func(t *testing.T, choose func(*sim) *crashStore, at int, written bool) int {
		s := newSim(t, 7, 20, Config{Every: 3 * time.Second, Memory: 256 << 10})
		s.up.loss, s.down.loss = 0.2, 0.2
		choose(s).crashAt = func(write int) (bool, bool) { return write == at, written }
		step := 0
		s.stream(messages, 3, func() {
			s.sender.coder.limit.datagrams = 8
			if step++; step == 15 {
				s.wipeReceiver()
			}
		})
		s.requireWhole(messages)
		return choose(s).writes
	}
	for name, choose := range map[string]func(*sim) *crashStore{
		"sender":   func(s *sim) *crashStore { return s.senderDisk },
		"receiver": func(s *sim) *crashStore { return s.receiverDisk },
	} {
		t.Run(name, func(t *testing.T) {
			writes := run(t, choose, 0, false)
			require.Greater(t, writes, 20)
			for at := 1; at <= writes; at++ {
				run(t, choose, at, false)
				run(t, choose, at, true)
			}
		})
	}
}

func TestALongOutageAndNumbersThatWrap(t *testing.T) {
	s := newSim(t, 1, 51, Config{})
	messages := readings(1, 46000)
	s.stream(messages[:100], 1, nil)
	s.finish()

	s.up.loss = 1
	s.stream(messages[100:9000], 1, nil)
	stats := s.sender.Stats()
	require.True(t, stats.Stalled)
	require.Equal(t, datagram.Window, stats.InFlight)
	require.EqualValues(t, 8900-datagram.Window, stats.Waiting)
	s.killSender()

	s.up, s.down = path{loss: 0.1, delay: 0.2, repeat: 0.05}, path{loss: 0.1}
	s.finish()
	s.stream(messages[9000:], 1, nil)
	s.requireWhole(messages)
	require.Greater(t, s.sender.state.End, int64(2*20480), "the numbers wrap twice")
	require.Zero(t, s.refused)
}

// runFromCron is a round in which both ends are new processes.
func (s *sim) runFromCron() {
	s.sender.Flush()
	s.sender.Ask()
	s.emit()
	require.NoError(s.t, s.sender.Close())
	s.killSender()
	s.killReceiver()
	s.exchange()
}

func TestTheCostOfLoss(t *testing.T) {
	messages := readings(2, 6000)
	for _, c := range []struct {
		name         string
		size, atOnce int
		cron, deaf   bool // deaf loses all the replies to the first transmissions
	}{
		{"live", 11, 5, false, false},
		{"a backlog", 11, len(messages), false, false},
		{"a backlog from cron", 11, len(messages), true, false},
		{"with no replies at first", 11, len(messages), true, true},
		{"larger datagrams", 51, len(messages), true, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			bytesWith := func(loss float64) (up, down int) {
				s := newSim(t, 2, c.size, Config{Every: time.Hour, Memory: 256 << 10})
				s.up.loss, s.down.loss = loss, loss
				s.send(messages[0])
				if c.deaf {
					s.finish()
					s.down.loss = 1
				}
				s.stream(messages[1:], c.atOnce, nil)
				s.down.loss = loss
				rounds := 0
				for ; c.cron && s.sender.Stats().Unconfirmed > 0 && rounds < 100; rounds++ {
					s.runFromCron()
				}
				rounds += s.finish()
				require.Less(t, rounds, 20, "rounds")
				s.requireWhole(messages)
				return s.up.bytes, s.down.bytes
			}
			cleanUp, cleanDown := bytesWith(0)
			require.Less(t, 100*cleanDown, cleanUp, "replies on a clean link")
			up, down := bytesWith(0.2)
			require.Less(t, float64(up+down)/float64(cleanUp+cleanDown), 1.5)
		})
	}
}
