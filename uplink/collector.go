package uplink

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/transport"
)

// The defaults of a Fleet.
const (
	defaultMaxSenders = 100_000
	defaultMaxActive  = 128 // about 300 MB of models
	defaultIdle       = 10 * time.Minute
)

// A Fleet holds the settings with which a [Collector] serves many senders. Only
// Deliver is required.
type Fleet struct {
	// Deliver is given the messages of the sender of that name, as the function
	// of [Receiver.Receive] is. Calls for one sender come in order, and calls for
	// different senders are concurrent. If it fails, the messages are offered again
	// when the sender next asks for a reply. It should return once ctx is done.
	Deliver func(ctx context.Context, name string, messages []Message) error
	// Report, if not nil, is told of each packet that [Collector.Serve] refuses
	// and of each other error that it rides out. The name is empty if it is not
	// known. Report is called concurrently, and must not block.
	Report func(name string, err error)
	// Security, if not nil, makes Serve accept only senders that prove their names.
	Security Security

	// MaxSenders is how many senders may have a state in the Store, 100,000 by
	// default. The count is kept in the Store, and never goes down.
	MaxSenders int
	// MaxActive is how many senders may have a model in memory, 128 by default.
	// The one that has been silent longest makes room, and its next datagram
	// rebuilds its model from the Store. As many calls of Deliver can be stuck
	// before any other sender has to wait.
	MaxActive int
	// Idle is the silence after which a sender leaves memory anyway, and its
	// state is unlocked. It is 10 minutes by default.
	Idle time.Duration
}

// A Collector keeps a [Receiver] for each of many senders. It is safe for concurrent use.
type Collector struct {
	fleet Fleet
	pool  *pool
}

// NewCollector returns a Collector whose receivers have the settings of c, each
// with its sender's name. If c.Store is nil, the states are kept in memory. A
// sender's model may take c.Memory, which here is 2 MiB by default. The caller
// must close the Collector.
func NewCollector(c Config, fleet Fleet) (*Collector, error) {
	switch {
	case fleet.Deliver == nil:
		return nil, errors.New("occ: the function to deliver messages is nil")
	case fleet.MaxSenders < 0 || fleet.MaxActive < 0 || fleet.Idle < 0:
		return nil, fmt.Errorf("occ: the limits of a fleet must not be negative: they are %d senders, %d active and %v idle", fleet.MaxSenders, fleet.MaxActive, fleet.Idle)
	}
	if err := c.checkModel(); err != nil {
		return nil, err
	}
	if fleet.Report == nil {
		fleet.Report = func(string, error) {}
	}
	if c.Store == nil {
		c.Store = NewMemoryStore()
	}
	var err error
	if c.Store, err = newLimitedStore(c.Store, cmp.Or(fleet.MaxSenders, defaultMaxSenders)); err != nil {
		return nil, err
	}
	c.Memory = cmp.Or(c.Memory, defaultSenderMemory)
	return &Collector{fleet, newPool(c, cmp.Or(fleet.MaxActive, defaultMaxActive), cmp.Or(fleet.Idle, defaultIdle), fleet.Report)}, nil
}

// Receive takes a datagram that came by other means than [Collector.Serve], such
// as a provider's webhook. It is like [Receiver.Receive] for the sender of that
// name, which the caller has authenticated. While another collector has that
// sender's state, the error wraps [ErrLocked]; see [Config.Shared]. A name that
// [Link.Name] does not allow is refused with [occ.ErrFormat].
func (c *Collector) Receive(ctx context.Context, name string, datagram []byte) (reply []byte, err error) {
	if err := transport.CheckName(name); err != nil {
		return nil, nameError{err}
	}
	err = c.pool.use(ctx, name, func(r *Receiver) error {
		reply, err = r.Receive(datagram, c.deliverer(ctx, name))
		return err
	})
	return reply, err
}

// A nameError lets a caller tell a name that will never pass from a failing Store.
type nameError struct{ error }

func (nameError) Unwrap() error { return occ.ErrFormat }

func (c *Collector) deliverer(ctx context.Context, name string) func([]Message) error {
	return func(messages []Message) error { return c.fleet.Deliver(ctx, name, messages) }
}

// Close waits for the calls of Deliver in progress, and releases every state.
// It makes Serve return nil.
func (c *Collector) Close() error { return c.pool.close() }
