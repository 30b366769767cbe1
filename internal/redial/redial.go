// Package redial is a UDP socket to a named host that outlasts changes of network.
package redial

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"sync"
	"time"
)

// A socket that has had staleWrites writes over staleTime with no answer is
// replaced, in case the name now has another address.
const (
	staleWrites = 8
	staleTime   = time.Minute
)

// A Conn looks up its host and opens a socket at the first write, and again after
// any error, when it tries the host's next address. One goroutine may read.
type Conn struct {
	host   string
	port   uint16
	lookUp func(ctx context.Context, network, host string) ([]netip.Addr, error)
	ctx    context.Context
	cancel context.CancelFunc

	mu         sync.Mutex
	opened     sync.Cond
	socket     net.Conn // nil between a failure and the next write
	attempts   int
	unanswered int
	firstWrite time.Time // of those
}

// New checks the form of an address, and does nothing on the network.
func New(address string) (*Conn, error) {
	host, port, err := net.SplitHostPort(address)
	number, portErr := strconv.ParseUint(port, 10, 16)
	if err != nil || portErr != nil || host == "" || number == 0 {
		return nil, fmt.Errorf("occ: the address %q is not HOST:PORT, with a port from 1 to 65535", address)
	}
	c := &Conn{host: host, port: uint16(number), lookUp: net.DefaultResolver.LookupNetIP}
	c.ctx, c.cancel = context.WithCancel(context.Background())
	c.opened.L = &c.mu
	return c, nil
}

// Check returns the error that New would.
func Check(address string) error {
	c, err := New(address)
	if err != nil {
		return err
	}
	return c.Close()
}

func (c *Conn) dial() (net.Conn, error) {
	addresses, err := c.lookUp(c.ctx, "ip", c.host)
	if err != nil {
		return nil, err
	}
	for range addresses { // one may be of a family for which there is no route
		var socket net.Conn
		address := netip.AddrPortFrom(addresses[c.attempts%len(addresses)].Unmap(), c.port)
		c.attempts++
		if socket, err = net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(address)); err == nil {
			return socket, nil
		}
	}
	return nil, err
}

func (c *Conn) Write(packet []byte) (n int, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ctx.Err() != nil {
		return 0, net.ErrClosed
	}
	if c.unanswered >= staleWrites && time.Since(c.firstWrite) > staleTime {
		// A sender that seldom asks gets here too, so a failed lookup changes nothing.
		if addresses, err := c.lookUp(c.ctx, "ip", c.host); err == nil && !c.isOnly(addresses) {
			c.drop()
		}
		c.unanswered = 0
	}
	if c.socket == nil {
		if c.socket, err = c.dial(); err != nil {
			return 0, err
		}
		c.opened.Broadcast()
	}
	if c.unanswered++; c.unanswered == 1 {
		c.firstWrite = time.Now()
	}
	if n, err = c.socket.Write(packet); err != nil {
		c.drop()
	}
	return n, err
}

// isOnly reports whether the socket is connected to the only one of addresses.
func (c *Conn) isOnly(addresses []netip.Addr) bool {
	return len(addresses) == 1 && addresses[0].Unmap() == c.socket.RemoteAddr().(*net.UDPAddr).AddrPort().Addr().Unmap()
}

func (c *Conn) drop() {
	if c.socket != nil {
		_ = c.socket.Close()
	}
	c.socket, c.unanswered = nil, 0
}

// Read waits for a packet. Only an error that wraps [net.ErrClosed] is final.
func (c *Conn) Read(packet []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.ctx.Err() == nil {
		socket := c.socket
		if socket == nil {
			c.opened.Wait()
			continue
		}
		c.mu.Unlock()
		n, err := socket.Read(packet)
		c.mu.Lock()
		if err == nil {
			c.unanswered = 0
			return n, nil
		} else if socket == c.socket {
			c.drop()
			return 0, err
		}
	}
	return 0, net.ErrClosed
}

// Close interrupts reads and lookups.
func (c *Conn) Close() error {
	c.cancel()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.drop()
	c.opened.Broadcast()
	return nil
}
