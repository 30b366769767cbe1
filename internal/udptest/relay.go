// Package udptest is a lossy network on loopback, for tests and benchmarks.
package udptest

import (
	"errors"
	"math/rand/v2"
	"net"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

// Headers is what IPv4 and UDP add to each packet.
const Headers = 20 + 8

// Listen returns a socket on a free loopback port, which is closed when the test ends.
func Listen(t testing.TB) *net.UDPConn {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// A Path says how a [Relay] treats packets.
type Path struct {
	Loss      float64 // the share that is dropped in each direction
	PortEvery int     // if not 0, the relay takes a new port after so many packets, as a carrier does
	Seed      uint64
}

// Traffic counts what the sender would pay for: all that it sends, and all that
// the collector sends to it, whether or not it arrives.
type Traffic struct {
	Packets, Replies int
	Bytes            int // with IP and UDP headers
	Largest          int // of the sender's packets, without them
}

// A Relay carries one sender's packets to a collector, and the replies back.
type Relay struct {
	front   *net.UDPConn
	workers sync.WaitGroup

	mu        sync.Mutex
	path      Path
	random    *rand.Rand
	back      *net.UDPConn
	sender    net.Addr
	collector net.Addr // nil drops everything
	traffic   Traffic
}

// NewRelay starts a relay, which stops when the test ends.
func NewRelay(t testing.TB, collector net.Addr, path Path) *Relay {
	r := &Relay{front: Listen(t), collector: collector, path: path, random: rand.New(rand.NewPCG(path.Seed, 0))}
	t.Cleanup(func() {
		_ = r.front.Close()
		r.workers.Wait()
	})
	r.workers.Go(func() {
		each(r.front, func(packet []byte, from net.Addr) {
			if err := r.forward(packet, from); err != nil {
				t.Error(err)
			}
		})
		if r.back != nil {
			_ = r.back.Close()
		}
	})
	return r
}

func each(conn *net.UDPConn, handle func(packet []byte, from net.Addr)) {
	for buffer := make([]byte, 1<<16); ; {
		n, from, err := conn.ReadFrom(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err == nil {
			handle(buffer[:n], from)
		}
	}
}

func (r *Relay) forward(packet []byte, from net.Addr) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.back == nil || r.path.PortEvery > 0 && r.traffic.Packets%r.path.PortEvery == 0 {
		back, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
		if err != nil {
			return err
		} else if r.back != nil {
			_ = r.back.Close()
		}
		r.back = back
		r.workers.Go(func() { each(back, r.answer) })
	}
	r.sender = from
	r.traffic.Packets++
	r.traffic.Bytes += len(packet) + Headers
	r.traffic.Largest = max(r.traffic.Largest, len(packet))
	if r.random.Float64() >= r.path.Loss && r.collector != nil {
		_, _ = r.back.WriteTo(packet, r.collector)
	}
	return nil
}

func (r *Relay) answer(packet []byte, _ net.Addr) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.traffic.Replies++
	r.traffic.Bytes += len(packet) + Headers
	if r.random.Float64() >= r.path.Loss {
		_, _ = r.front.WriteTo(packet, r.sender)
	}
}

// Address returns where the sender should send.
func (r *Relay) Address() string { return r.front.LocalAddr().String() }

// Redirect sends later packets to another collector, or to none if it is nil.
func (r *Relay) Redirect(collector net.Addr) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.collector = collector
}

// Traffic returns the counts so far.
func (r *Relay) Traffic() Traffic {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.traffic
}
