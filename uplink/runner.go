package uplink

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/datagram"
	"github.com/occ/occ/internal/transport"
)

const (
	// After so many probes in a row with no reply, the runner reports it, and then
	// replaces its session, in case the collector's word that it is gone cannot get through.
	reportAfter    = 6
	reconnectAfter = 14
	// replyQueue is more replies than a full window brings.
	replyQueue = 256
)

// A runner moves a flow's datagrams and replies over a socket.
type runner struct {
	*flow
	socket       *socket
	client       transport.Client
	replies      chan []byte
	disconnected chan struct{}

	unanswered  int         // probes since the last reply
	reconnected bool        // since the last reply
	unpaid      atomic.Bool // the last packet of a handshake was held back
}

func newRunner(s *Sender, name string, conn io.ReadWriteCloser, link Link) (*runner, error) {
	r := &runner{socket: newSocket(conn, link.Report), replies: make(chan []byte, replyQueue), disconnected: make(chan struct{}, 1)}
	headers := s.headerBytes()
	var err error
	r.client, err = transportOf(link.Security).NewClient(name, transport.ClientEvents{
		Write:        r.socket.write,
		MayWrite:     func(size, packets int) bool { return r.maySpend(size + packets*headers) },
		Spent:        func(size int) { s.Charge(size + headers) },
		Reply:        func(reply []byte) { offer(r.replies, reply) },
		Disconnected: func() { offer(r.disconnected, struct{}{}) },
	})
	if err != nil {
		return nil, err
	}
	size, overhead := cmp.Or(link.Size, defaultPacket), r.client.Overhead()
	if size < MinSize+overhead || size > transport.MaxPacket {
		return nil, fmt.Errorf("occ: the size of a packet is %d, must be from %d to %d with this name and security", size, MinSize+overhead, transport.MaxPacket)
	}
	r.flow = newFlow(s, size-overhead, overhead+headers)
	s.chargeFor(r.flow, r.client.Handshake(headers))
	return r, nil
}

// offer sends a value, unless the channel is full.
func offer[T any](c chan<- T, value T) {
	select {
	case c <- value:
	default:
	}
}

func (r *runner) run(ctx context.Context) error {
	ctx, cancel := context.WithCancelCause(ctx)
	var workers sync.WaitGroup
	defer workers.Wait()
	defer r.client.Disconnect()
	defer cancel(nil)
	workers.Go(func() { cancel(r.socket.read(ctx, r.client.Handle)) })
	workers.Go(func() {
		select {
		case <-ctx.Done():
		case <-r.s.done:
			cancel(errClosed)
		}
		_ = r.socket.conn.Close() // which interrupts reads and writes
	})

	for ctx.Err() == nil {
		if err := r.step(ctx); err != nil {
			return err
		}
	}
	return context.Cause(ctx)
}

// step sends one batch, or waits until there may be one.
func (r *runner) step(ctx context.Context) error {
	for len(r.replies) > 0 {
		if err := r.takeReply(<-r.replies); err != nil {
			return err
		}
	}
	stats := r.s.Stats()
	r.s.watch.confirm(stats.Accepted - stats.Unconfirmed)
	_, awaited := r.s.watch.status()
	b, wake, err := r.next(time.Now(), awaited)
	if err != nil {
		return err
	} else if len(b.datagrams) > 0 {
		r.send(ctx, b)
		return nil
	}

	var alarm <-chan time.Time
	if !wake.IsZero() {
		alarm = time.After(time.Until(wake))
	}
	select {
	case reply := <-r.replies:
		return r.takeReply(reply)
	case <-r.disconnected:
		if !r.reconnected { // else back off, as the collector forgets each session at once
			r.reconnected = true
			r.hurry()
		}
	case <-r.s.wake:
	case <-alarm:
	case <-ctx.Done():
	}
	return nil
}

func (r *runner) send(ctx context.Context, b batch) {
	if datagram.IsProbe(b.datagrams[0]) {
		if r.unanswered++; r.unanswered == reportAfter {
			r.socket.report(errors.New("occ: no reply from the collector"))
		} else if r.unanswered%reconnectAfter == 0 {
			r.client.Disconnect()
		}
	}
	if !r.connect(ctx) {
		return
	}
	for _, d := range b.datagrams {
		r.transmit(ctx, d)
	}
	r.sent(time.Now(), b)
}

// transmit sends a datagram. On a one-way link no reply will ask for it again, so
// there it tries until the socket takes the packet, or else ctx is done.
func (r *runner) transmit(ctx context.Context, d []byte) {
	for tries := 0; ; tries++ {
		r.socket.unsent.Store(false)
		r.client.Send(d)
		if r.s.config.OneWay == 0 || !r.socket.unsent.Load() {
			return
		}
		sleep(ctx, r.pacer.Backoff(tries))
		if !r.connect(ctx) {
			return
		}
	}
}

// connect tries until there is a session, or else ctx is done.
func (r *runner) connect(ctx context.Context) bool {
	for tries := 0; ; tries++ {
		err := r.client.Connect(ctx, r.pacer.Timeout())
		if err == nil || ctx.Err() != nil {
			return ctx.Err() == nil
		}
		if r.unpaid.Load() {
			err = errors.New("occ: the budget does not pay for a handshake yet")
		}
		r.socket.report(err)
		if tries > 0 { // one failure is no more than a lossy link explains
			sleep(ctx, r.pacer.Backoff(3*tries))
		}
	}
}

// maySpend reports whether the budget pays for the rest of a handshake.
func (r *runner) maySpend(bytes int) bool {
	ok := r.s.canSpend(time.Now(), bytes)
	r.unpaid.Store(!ok)
	return ok
}

func (r *runner) takeReply(reply []byte) error {
	err := r.handleReply(time.Now(), reply)
	switch {
	case errors.Is(err, occ.ErrDamaged):
		r.socket.report(err)
		return nil
	case datagram.IsUnknown(reply):
		// One such reply is usual after a loss, or when the collector has lost its state.
		if r.unanswered >= reportAfter {
			r.socket.report(errors.New("occ: the collector answers but takes nothing; it may lack this model or dictionary"))
		}
	default:
		r.unanswered, r.reconnected = 0, false
		r.socket.forgetReports()
	}
	return err
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
