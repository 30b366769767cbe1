package uplink

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"sync"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/transport"
)

// Datagrams wait in memory for their sender's receiver. Past these limits they
// are dropped, and their senders retransmit them.
const (
	maxQueue  = 256 << 10 // for one sender: more than its window
	maxQueues = 64 << 20  // for all
	// What a datagram and a queue with its goroutine count for, besides the bytes.
	arrivalCost, queueCost = 128, 4 << 10

	// socketBuffer absorbs the burst of a fleet that reports at the same moment.
	// The system may allow less.
	socketBuffer = 4 << 20
)

// Serve takes the packets of senders that [Sender.Run] on conn, and replies to
// them. It knows each sender by its name, whatever its address. It never answers
// a packet that is not authenticated with more bytes than the packet has.
//
// With no [Fleet.Security] it believes every name, so conn must be on loopback
// or a private network.
//
// Serve returns nil when the Collector is closed, and an error when ctx is done
// or conn is closed. It always closes conn.
func (c *Collector) Serve(ctx context.Context, conn net.PacketConn) error {
	defer conn.Close()
	ctx, cancel := context.WithCancelCause(ctx)
	s := &server{Collector: c, queues: map[string]*queue{}}
	defer s.workers.Wait()
	defer cancel(nil)
	endpoint, err := transportOf(c.fleet.Security).NewServer(transport.ServerEvents{
		Write:    func(packet []byte, to net.Addr) { _, _ = conn.WriteTo(packet, to) }, // a failure is a lost reply
		Datagram: func(name string, datagram []byte, reply func([]byte)) { s.enqueue(ctx, name, arrival{datagram, reply}) },
		Refused:  s.refused,
	})
	if err != nil {
		return err
	}
	defer endpoint.Close()
	if udp, ok := conn.(interface{ SetReadBuffer(int) error }); ok {
		_ = udp.SetReadBuffer(socketBuffer)
	}
	s.workers.Go(func() {
		select {
		case <-ctx.Done():
		case <-c.pool.done:
			cancel(errClosed)
		}
		_ = conn.Close() // which interrupts the read
	})

	buffer := make([]byte, transport.MaxPacket+1)
	for ctx.Err() == nil {
		switch n, from, err := conn.ReadFrom(buffer); {
		case isClosed(err):
			cancel(fmt.Errorf("occ: %w", err))
		case n > transport.MaxPacket:
			s.refused(from, fmt.Errorf("%w: the packet has over %d bytes", occ.ErrTooLarge, transport.MaxPacket))
		case err != nil:
			c.fleet.Report("", fmt.Errorf("occ: %w", err))
			sleep(ctx, errorPause)
		default:
			endpoint.Handle(bytes.Clone(buffer[:n]), from)
		}
	}
	if err := context.Cause(ctx); !errors.Is(err, errClosed) {
		return err
	}
	return nil
}

// A server gives each sender with waiting datagrams a goroutine of its own.
type server struct {
	*Collector
	workers sync.WaitGroup

	mu     sync.Mutex
	queues map[string]*queue
	size   int
}

type queue struct {
	arrivals []arrival
	size     int
}

type arrival struct {
	datagram []byte
	reply    func([]byte)
}

func (s *server) refused(from net.Addr, err error) {
	s.fleet.Report("", fmt.Errorf("%w (from %v)", err, from))
}

func (s *server) enqueue(ctx context.Context, name string, a arrival) {
	s.mu.Lock()
	defer s.mu.Unlock()
	q, cost := s.queues[name], len(a.datagram)+arrivalCost
	if s.size+cost > maxQueues || q != nil && q.size+cost > maxQueue {
		return
	}
	if q == nil {
		q = &queue{}
		s.queues[name], s.size = q, s.size+queueCost
		s.workers.Go(func() { s.work(ctx, name, q) })
	}
	q.arrivals, q.size, s.size = append(q.arrivals, a), q.size+cost, s.size+cost
}

// take empties a queue.
func (s *server) take(q *queue) []arrival {
	s.mu.Lock()
	defer s.mu.Unlock()
	arrivals := q.arrivals
	s.size -= q.size
	*q = queue{}
	return arrivals
}

// retire removes a queue if it is empty, and reports whether it was.
func (s *server) retire(name string, q *queue) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(q.arrivals) > 0 {
		return false
	}
	delete(s.queues, name)
	s.size -= queueCost
	return true
}

// work handles all that waits in one turn, so that a model is not rebuilt for each datagram.
func (s *server) work(ctx context.Context, name string, q *queue) {
	report := func(err error) {
		if err != nil && ctx.Err() == nil && !errors.Is(err, errClosed) {
			s.fleet.Report(name, err)
		}
	}
	for ctx.Err() == nil && !s.retire(name, q) {
		err := s.pool.use(ctx, name, func(r *Receiver) error {
			for _, a := range s.take(q) {
				if ctx.Err() != nil {
					break
				}
				reply, err := r.Receive(a.datagram, s.deliverer(ctx, name))
				if reply != nil {
					a.reply(reply)
				}
				if errors.Is(err, ErrLocked) {
					return err
				}
				report(err)
			}
			return nil
		})
		if err != nil {
			s.take(q)
			report(err)
		}
	}
}
