package uplink

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// wandering returns a table whose readings have four decimals. From its middle on, they move by noise times as much.
func wandering(seed uint64, count int, noise float64) [][]byte {
	rng, temp := rand.New(rand.NewPCG(seed, 5)), 50.0
	lines := [][]byte{[]byte("time,temp,unit\n")}
	for i := 1; i < count; i++ {
		step := rng.NormFloat64() / 2
		if i > count/2 {
			step *= noise
		}
		temp += step + (50-temp)/20
		lines = append(lines, fmt.Appendf(nil, "%d,%.4f,C\n", 60*i, temp))
	}
	return lines
}

func TestTheBudgetHoldsAtEveryMoment(t *testing.T) {
	for seed := range uint64(24) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 6))
			size := []int{11, 51, 340}[seed%3]
			uptime := time.Hour
			budget := Budget{Bytes: 0.1 + 4*rng.Float64()*rng.Float64(), Per: time.Duration(seed%2) * time.Second, Uptime: func() time.Duration { return uptime }}
			s := newSim(t, seed, size, Config{Budget: &budget, Loss: mustWithin(t, "temp=0.5"), Every: time.Duration(rng.IntN(200)) * time.Second, Memory: 256 << 10})
			s.up, s.down = path{loss: 0.4 * rng.Float64(), delay: 0.1}, path{loss: 0.4 * rng.Float64()}
			messages := wandering(seed, 700, 1+20*rng.Float64())

			var earned float64 // by true time, of which the sender's clock may tell any lie between runs
			for _, m := range messages {
				s.now, uptime, earned = s.now.Add(time.Second), uptime+time.Second, earned+budget.Bytes
				switch rng.IntN(100) {
				case 0:
					s.now = s.now.Add(time.Duration(rng.IntN(2000)-1000) * time.Hour)
					s.killSender()
				case 1:
					uptime = time.Second // a reboot
					s.killSender()
				case 2:
					s.wipeReceiver()
				case 3, 4, 5, 6, 7, 8:
					s.sender.Ask()
				}
				s.send(m)
				s.exchange()
				require.LessOrEqual(t, float64(s.up.bytes), earned+float64(size)+1e-6)
			}
			s.sender.Drain()
			s.finish()
			require.Len(t, s.got, len(messages))
			for i, m := range s.got[1:] {
				require.LessOrEqual(t, miss(t, messages[i+1], m.Data), 0.5+1e-9)
			}
		})
	}
}

// sendAll returns the bytes and the mean error of messages that come one by one on a clean link.
func sendAll(t *testing.T, c Config, messages [][]byte) (bytes, meanError float64, stats SenderStats) {
	c.Every = 1000 * time.Hour
	s := newSim(t, 1, 51, c)
	s.stream(messages, 1, nil)
	s.sender.Drain()
	s.exchange()
	for i, m := range s.got[1:] {
		meanError += miss(t, messages[i+1], m.Data) / float64(len(messages))
	}
	require.Len(t, s.got, len(messages))
	return float64(s.up.bytes), meanError, s.sender.Stats()
}

func TestTheToleranceIsAsFineAsTheBudgetPaysFor(t *testing.T) {
	messages := wandering(1, 6000, 1)
	coarseBytes, coarseError, _ := sendAll(t, Config{Loss: mustWithin(t, "temp=0.1")}, messages)
	fineBytes, fineError, _ := sendAll(t, Config{Loss: mustWithin(t, "temp=0.05")}, messages)
	each := (coarseBytes + fineBytes) / 2 / float64(len(messages))
	for _, per := range []time.Duration{0, time.Second} {
		_, meanError, stats := sendAll(t, Config{Loss: mustWithin(t, "temp=0.5"), Budget: &Budget{Bytes: each, Per: per}}, messages)
		require.Zero(t, stats.Excess)
		require.Less(t, meanError, 1.3*(coarseError+fineError)/2)
	}
}

func TestAnAmpleBudgetIsExact(t *testing.T) {
	messages := wandering(1, 2000, 1)
	for _, budget := range []Budget{{Bytes: 5}, {Bytes: 1e6, Per: time.Second}, {Bytes: 1e6, Per: 720 * time.Second}} {
		_, meanError, stats := sendAll(t, Config{Loss: mustWithin(t, "temp=0.5"), Budget: &budget}, messages)
		require.Zero(t, meanError)
		require.Zero(t, stats.Divisor)
	}
}

func TestTheBudgetFollowsASourceThatTurnsNoisy(t *testing.T) {
	messages, fixed := wandering(1, 4000, 8), Config{Loss: mustWithin(t, "temp=0.05")}
	calm, _, _ := sendAll(t, fixed, messages[:2000])
	all, _, _ := sendAll(t, fixed, messages)
	require.Greater(t, all, 2.4*calm)
	adaptive, _, stats := sendAll(t, Config{Loss: mustWithin(t, "temp=2"), Budget: &Budget{Bytes: calm / 2000}}, messages)
	require.Zero(t, stats.Excess)
	require.InDelta(t, 2*calm, adaptive, 0.05*2*calm)
}

func TestMessagesWaitForCredit(t *testing.T) {
	s := newSim(t, 1, 51, Config{Budget: &Budget{Bytes: 51, Per: time.Hour}})
	messages := readings(1, 300)
	s.send(messages...)
	s.exchange()
	stats := s.sender.Stats()
	require.EqualValues(t, 1, stats.Datagrams, "the burst")
	require.True(t, stats.Starved)

	deadline, ok := s.sender.Deadline(s.now)
	require.True(t, ok)
	require.WithinRange(t, deadline, epoch0.Add(50*time.Minute), epoch0.Add(61*time.Minute))
	for _, now := range []time.Time{deadline.Add(-time.Minute), epoch0.AddDate(-1, 0, 0), deadline.Add(-time.Minute)} {
		s.now = now // going back and forth earns nothing
		require.Empty(t, s.due())
	}
	s.now = deadline
	s.exchange()
	require.EqualValues(t, 2, s.sender.Stats().Datagrams)

	s.now = s.now.AddDate(1, 0, 0)
	s.killSender()
	require.Empty(t, s.due(), "with no Uptime, the time between runs earns nothing")
	s.sender.Drain()
	s.requireWhole(messages)
	require.InDelta(t, s.up.bytes-2*51, s.sender.Stats().Excess, 5)
}

func TestUptimeEarnsBetweenRuns(t *testing.T) {
	current := 5 * time.Hour
	budget := Budget{Bytes: 100, Per: time.Hour, Uptime: func() time.Duration { return current }}
	s := newSim(t, 1, 51, Config{Budget: &budget})
	creditAt := func(uptime time.Duration) float64 {
		require.NoError(t, s.sender.Close())
		current = uptime
		s.killSender()
		return s.sender.Stats().Credit
	}
	require.Zero(t, creditAt(5*time.Hour))
	require.InDelta(t, 200, creditAt(7*time.Hour), 1e-6)
	require.InDelta(t, 250, creditAt(30*time.Minute), 1e-6, "after a reboot")
	require.InDelta(t, leastCreditCap, creditAt(10000*time.Hour), 1e-6)
}
