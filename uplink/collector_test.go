package uplink_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/udptest"
	"github.com/occ/occ/uplink"
)

// recorded returns one datagram for each of some lines, which any name can send.
func recorded(t testing.TB, lines int) (text string, datagrams [][]byte) {
	s, err := uplink.NewSender(uplink.Config{Check: 32})
	require.NoError(t, err)
	defer s.Close()
	text = logText(lines)
	for line := range strings.Lines(text) {
		write(t, s, line)
		datagrams = append(datagrams, datagramsOf(t, s)...)
	}
	return text, datagrams
}

func newCollector(t testing.TB, c uplink.Config, fleet uplink.Fleet) *uplink.Collector {
	collector, err := uplink.NewCollector(c, fleet)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, collector.Close()) })
	return collector
}

// A watchedStore counts the receivers' open states, and can make their writes fail.
type watchedStore struct {
	uplink.Store
	open, most atomic.Int64
	failure    atomic.Pointer[error]
}

type watchedState struct {
	uplink.State
	store *watchedStore
}

func (s *watchedStore) Open(name string) (uplink.State, error) {
	state, err := s.Store.Open(name)
	if err != nil || !strings.HasPrefix(name, "receiver/") {
		return state, err
	}
	s.most.Store(max(s.open.Add(1), s.most.Load()))
	return watchedState{state, s}, nil
}

func (s watchedState) Append(data []byte) error {
	if err := s.store.failure.Load(); err != nil {
		return *err
	}
	return s.State.Append(data)
}

func (s watchedState) Replace(data []byte) error {
	if err := s.store.failure.Load(); err != nil {
		return *err
	}
	return s.State.Replace(data)
}

func (s watchedState) Close() error {
	s.store.open.Add(-1)
	return s.State.Close()
}

func TestSendersLeaveMemoryAndComeBack(t *testing.T) {
	const senders, active = 12, 3
	ctx, store := leakFree(t), &watchedStore{Store: uplink.NewMemoryStore()}
	text, datagrams := recorded(t, 5)
	var in inbox
	c := newCollector(t, uplink.Config{Store: store}, uplink.Fleet{Deliver: in.deliver, MaxActive: active, Idle: 200 * time.Millisecond})
	for _, d := range datagrams {
		var workers sync.WaitGroup
		for i := range 2 * senders { // each datagram comes twice at once
			workers.Go(func() {
				_, err := c.Receive(ctx, fmt.Sprint(i/2), d)
				assert.NoError(t, err)
			})
		}
		workers.Wait()
	}
	for i := range senders {
		require.Equal(t, text, in.of(fmt.Sprint(i)))
	}
	require.LessOrEqual(t, store.most.Load(), int64(2*active), "the active ones, and those that are closing")
	require.Eventually(t, func() bool { return store.open.Load() == 0 }, patience, time.Millisecond)
}

func TestTheLimitOfSendersOutlivesARestart(t *testing.T) {
	ctx, config := leakFree(t), uplink.Config{Store: uplink.NewMemoryStore()}
	text, datagrams := recorded(t, 2)
	var in inbox
	for _, d := range datagrams {
		c := newCollector(t, config, uplink.Fleet{Deliver: in.deliver, MaxSenders: 2, MaxActive: 1})
		_, err := c.Receive(ctx, "noise", []byte{1}) // it stores nothing, so it does not count
		require.Error(t, err)
		_, err = c.Receive(ctx, "a", d)
		require.NoError(t, err)
		_, err = c.Receive(ctx, "b", d)
		require.NoError(t, err)
		_, err = c.Receive(ctx, "c", d)
		require.ErrorIs(t, err, occ.ErrTooLarge)
		require.ErrorContains(t, err, "limit of 2 senders")
		require.NoError(t, c.Close())
	}
	require.Equal(t, map[string]string{"a": text, "b": text}, in.text)
}

func TestAFailingStoreRepeatsAMessageOnlyIfItsLockIsLost(t *testing.T) {
	text, datagrams := recorded(t, 3)
	lines := slices.Collect(strings.Lines(text))
	for failure, want := range map[error]string{
		errors.New("disk full"): text,
		uplink.ErrLocked:        lines[0] + lines[1] + lines[1] + lines[2],
	} {
		store := &watchedStore{Store: uplink.NewMemoryStore()}
		var in inbox
		c := newCollector(t, uplink.Config{Store: store}, uplink.Fleet{Deliver: in.deliver})
		for i, d := range datagrams {
			if i == 1 {
				store.failure.Store(&failure)
				_, err := c.Receive(t.Context(), "pump", d)
				require.ErrorIs(t, err, failure)
				store.failure.Store(nil)
			}
			_, err := c.Receive(t.Context(), "pump", d)
			require.NoError(t, err)
		}
		require.Equal(t, want, in.of("pump"))
	}
}

func TestAStuckSenderDelaysNoOther(t *testing.T) {
	ctx, listener := leakFree(t), udptest.Listen(t)
	var in inbox
	stuck, release := make(chan bool, 100), make(chan struct{})
	serve(t, listener, uplink.Config{}, uplink.Fleet{MaxActive: 2, Deliver: func(ctx context.Context, name string, messages []uplink.Message) error {
		if name == "stuck" {
			stuck <- true
			select {
			case <-release:
			case <-ctx.Done():
			}
		}
		return in.deliver(ctx, name, messages)
	}})
	address, text := listener.LocalAddr().String(), logText(2000)
	slow, _ := run(t, address, uplink.Config{Name: "stuck"}, uplink.Link{})
	write(t, slow, text)
	<-stuck
	for _, name := range []string{"a", "b", "c"} {
		s, _ := run(t, address, uplink.Config{Name: name}, uplink.Link{})
		write(t, s, name)
		require.NoError(t, s.Wait(ctx))
		require.Equal(t, name, in.of(name))
	}
	close(release)
	require.NoError(t, slow.Wait(ctx))
	require.Equal(t, text, in.of("stuck"))
}

func TestServeSaysWhyItRefusesAPacket(t *testing.T) {
	_, datagrams := recorded(t, 1)
	plain := "\xC1\x04pump" + string(datagrams[0])
	for _, c := range []struct {
		security     uplink.Security
		packet, want string
	}{
		{nil, "hello", "not a packet of the uplink"},
		{nil, "\xC1\x03a\nb" + string(datagrams[0]), "control character"},
		{nil, "\x16\xfe\xfd", "seems to use a key"},
		{nil, plain + strings.Repeat("x", 2000), "over 1472 bytes"},
		{nil, plain[:len(plain)-1], "pump: occ: damaged"},
		{testKey, plain, "has no key"},
	} {
		listener, reports := udptest.Listen(t), make(chan string, 1)
		var in inbox
		stop := serve(t, listener, uplink.Config{}, uplink.Fleet{
			Deliver: in.deliver, Security: c.security,
			Report: func(name string, err error) { reports <- name + ": " + err.Error() },
		})
		conn, err := net.Dial("udp", listener.LocalAddr().String())
		require.NoError(t, err)
		_, err = conn.Write([]byte(c.packet))
		require.NoError(t, errors.Join(err, conn.Close()))
		require.Contains(t, <-reports, c.want)
		stop()
		require.Empty(t, in.text)
	}
}

func TestServeEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(leakFree(t))
	listener := udptest.Listen(t)
	c := newCollector(t, uplink.Config{}, uplink.Fleet{Security: testKey, Deliver: func(ctx context.Context, _ string, _ []uplink.Message) error {
		cancel()
		<-ctx.Done()
		return ctx.Err()
	}})
	s, _ := run(t, listener.LocalAddr().String(), uplink.Config{}, uplink.Link{Security: testKey})
	write(t, s, "one\n")
	require.ErrorIs(t, c.Serve(ctx, listener), context.Canceled)
}
