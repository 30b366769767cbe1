// Package redisstore keeps the uplink's states on a Valkey or Redis server, so
// that several collectors can serve the same senders. It is a module of its own,
// so that the library does not depend on a Redis client.
//
// A write is as durable as the server makes it. For the promise of [uplink.State],
// set "appendonly yes", "appendfsync always" and "maxmemory-policy noeviction". A
// failover to a replica can lose the latest writes.
//
// The lock on a state is a lease, which its holder renews. If the holder dies, the
// state is free once the lease has run out. If it only stalls for that long, the
// server refuses its later reads and writes, and it has to open the state again.
package redisstore

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/occ/occ"
	"github.com/occ/occ/uplink"
)

// Config holds the settings of a store. Its zero value works.
type Config struct {
	// Prefix starts every key, so that fleets can share a server. It is "occ:" by default.
	Prefix string
	// Lease is how long a state stays locked after its holder has died, and how
	// long one call may take. It is 10 seconds by default, and at least 100 ms.
	Lease time.Duration
}

const (
	defaultPrefix = "occ:"
	defaultLease  = 10 * time.Second
	minLease      = 100 * time.Millisecond
	renewals      = 4 // in each lease, so that a few may fail
)

// New returns a Store on the server of client, which it does not close. A state's
// keys share a hash tag, as a cluster requires.
func New(client redis.Scripter, config Config) (uplink.Store, error) {
	config.Prefix, config.Lease = cmp.Or(config.Prefix, defaultPrefix), cmp.Or(config.Lease, defaultLease)
	if client == nil {
		return nil, errors.New("occ: the Redis client is nil")
	} else if config.Lease < minLease {
		return nil, fmt.Errorf("occ: a lease of %v is shorter than %v", config.Lease, minLease)
	}
	return &store{client, config}, nil
}

type store struct {
	client redis.Scripter
	Config
}

func (s *store) Open(name string) (uplink.State, error) {
	// Hex keeps braces out of the hash tag, and the x keeps the tag from being empty.
	key := s.Prefix + "{x" + hex.EncodeToString([]byte(name)) + "}:"
	st := &state{store: s, keys: []string{key + "lock", key + "data", key + "length"}, token: rand.Text()}
	if _, err := st.run(context.Background(), lockScript, s.Lease.Milliseconds()); err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	st.stopRenewing = stop
	st.renewer.Go(func() { st.renew(ctx) })
	return st, nil
}

type state struct {
	*store
	keys         []string
	token        string
	calls        int64
	stopRenewing context.CancelFunc // nil once closed
	renewer      sync.WaitGroup
}

// run runs a script, and turns its refusals into errors that callers can test for.
func (s *state) run(ctx context.Context, script *redis.Script, args ...any) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, s.Lease)
	defer cancel()
	result, err := script.Run(ctx, s.client, s.keys, append([]any{s.token}, args...)...).Text()
	switch {
	case err == nil:
		return result, nil
	case strings.HasPrefix(err.Error(), refusalLocked):
		return "", uplink.ErrLocked
	case strings.HasPrefix(err.Error(), refusalExpired):
		return "", fmt.Errorf("%w: the lease on %s ran out", uplink.ErrLocked, s.keys[0])
	case strings.HasPrefix(err.Error(), refusalDamaged):
		return "", fmt.Errorf("%w: the length of %s is not that in %s", occ.ErrDamaged, s.keys[1], s.keys[2])
	}
	return "", fmt.Errorf("occ: the state in %s: %w", s.keys[1], err)
}

func (s *state) renew(ctx context.Context) {
	ticker := time.NewTicker(s.Lease / renewals)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			if _, err := s.run(ctx, renewScript, s.Lease.Milliseconds()); errors.Is(err, uplink.ErrLocked) {
				return // the next read or write reports it
			}
		}
	}
}

// call runs a numbered script. A call that failed may still be on its way to the
// server, and its number stops it from taking effect after a later one.
func (s *state) call(script *redis.Script, data []byte) (string, error) {
	if s.stopRenewing == nil {
		return "", fmt.Errorf("occ: state: %w", fs.ErrClosed)
	}
	s.calls++
	return s.run(context.Background(), script, s.calls, data)
}

func (s *state) Load() ([]byte, error) {
	data, err := s.call(loadScript, nil)
	return []byte(data), err
}

func (s *state) Append(data []byte) error {
	_, err := s.call(appendScript, data)
	return err
}

func (s *state) Replace(data []byte) error {
	_, err := s.call(replaceScript, data)
	return err
}

func (s *state) Close() error {
	if s.stopRenewing == nil {
		return nil
	}
	s.stopRenewing()
	s.renewer.Wait()
	s.stopRenewing = nil
	_, err := s.run(context.Background(), unlockScript)
	return err
}
