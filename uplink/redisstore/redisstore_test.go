//go:build servers

package redisstore

import (
	"context"
	"crypto/rand"
	"errors"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/servertest"
	"github.com/occ/occ/uplink"
	"github.com/occ/occ/uplink/storetest"
)

func connect(t *testing.T, addr string, config Config) (uplink.Store, *redis.Client) {
	client := redis.NewClient(&redis.Options{Addr: addr})
	t.Cleanup(func() { _ = client.Close() })
	store, err := New(client, config)
	require.NoError(t, err)
	return store, client
}

func open(t *testing.T, store uplink.Store) *state {
	opened, err := store.Open("pump")
	require.NoError(t, err)
	t.Cleanup(func() { _ = opened.Close() })
	return opened.(*state)
}

func load(t *testing.T, s uplink.State) string {
	data, err := s.Load()
	require.NoError(t, err)
	return string(data)
}

func TestServerStoreKeepsTheContract(t *testing.T) {
	addr, _ := servertest.Redis(t)
	storetest.Run(t, func(t *testing.T) (a, b uplink.Store) {
		config := Config{Prefix: rand.Text()}
		a, _ = connect(t, addr, config)
		b, _ = connect(t, addr, config)
		return a, b
	})
}

// The keys are stored data, so later releases must go on reading these.
func TestServerGoldenKeys(t *testing.T) {
	addr, _ := servertest.Redis(t)
	store, client := connect(t, addr, Config{})
	require.NoError(t, client.MSet(t.Context(), "occ:{x70756d70}:data", "kept", "occ:{x70756d70}:length", "4").Err())
	require.Equal(t, "kept", load(t, open(t, store)))
}

func TestServerLeaseIsRenewedAndThenFencesItsOldHolder(t *testing.T) {
	const lease = 2 * time.Second
	addr, _ := servertest.Redis(t)
	store, _ := connect(t, addr, Config{Lease: lease})
	stalled := open(t, store)
	time.Sleep(lease + lease/4)
	require.NoError(t, stalled.Append([]byte("first")))

	stalled.stopRenewing()
	var next uplink.State
	require.Eventually(t, func() bool {
		var err error
		next, err = store.Open("pump")
		return err == nil
	}, time.Minute, 20*time.Millisecond)
	defer next.Close()

	require.ErrorIs(t, stalled.Append([]byte(" stale")), uplink.ErrLocked)
	require.NoError(t, stalled.Close())
	require.Equal(t, "first", load(t, next))
}

// A faultyLink passes each command to the server in a way that the test chooses.
type faultyLink struct{ send func(once func() error) error }

func (*faultyLink) DialHook(next redis.DialHook) redis.DialHook { return next }
func (*faultyLink) ProcessPipelineHook(next redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return next
}

func (l *faultyLink) ProcessHook(next redis.ProcessHook) redis.ProcessHook {
	return func(ctx context.Context, cmd redis.Cmder) error {
		return l.send(func() error { return next(context.WithoutCancel(ctx), cmd) })
	}
}

func TestServerRepeatedAndDelayedWritesChangeNothing(t *testing.T) {
	addr, _ := servertest.Redis(t)
	store, client := connect(t, addr, Config{Lease: time.Hour})
	require.NoError(t, client.Ping(t.Context()).Err())
	twice := func(once func() error) error { _ = once(); return once() }
	link := &faultyLink{twice}
	client.AddHook(link)
	s := open(t, store)
	require.NoError(t, s.Append([]byte("a")))
	require.Equal(t, "a", load(t, s))

	lost := errors.New("no answer")
	var delayed func() error
	link.send = func(once func() error) error { delayed = once; return lost }
	require.ErrorIs(t, s.Append([]byte("late")), lost)
	link.send = twice
	require.Equal(t, "a", load(t, s))
	require.NoError(t, delayed())
	require.Equal(t, "a", load(t, s))
}

func TestServerCrashLosesNoWrite(t *testing.T) {
	addr, crash := servertest.Redis(t)
	store, _ := connect(t, addr, Config{})
	s := open(t, store)
	require.NoError(t, s.Append([]byte("kept")))
	require.NoError(t, s.Close())
	crash()
	require.Equal(t, "kept", load(t, open(t, store)))
}

func TestServerEvictedKeyIsDamage(t *testing.T) {
	addr, _ := servertest.Redis(t)
	store, client := connect(t, addr, Config{})
	s := open(t, store)
	for _, key := range s.keys[1:] {
		require.NoError(t, s.Replace([]byte("state")))
		require.NoError(t, client.Del(t.Context(), key).Err())
		_, err := s.Load()
		require.ErrorIs(t, err, occ.ErrDamaged)
		require.ErrorContains(t, err, key)
	}
	require.ErrorIs(t, s.Append([]byte("more")), occ.ErrDamaged)
}
