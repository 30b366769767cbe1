package psk

import (
	"container/list"
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/dtls/v3"
	"github.com/pion/dtls/v3/pkg/protocol"
)

// handshakeTimeout allows for several tries over a satellite.
const handshakeTimeout = time.Minute

// A session is the collector's end of one DTLS connection. The server's mutex
// guards its fields, apart from those under mu.
type session struct {
	server *server
	id     connectionID
	name   string // empty until the sender has proved it
	stage  stage
	place  *list.Element

	pipe *pipe // nil while parked, like conn
	conn *dtls.Conn

	saved  *dtls.State // only while parked
	remote net.Addr

	mu       sync.Mutex
	lastFrom net.Addr // where the last packet claimed to come from
	credit   int      // how many bytes may still be sent there
}

func (c *session) put(packet []byte, from net.Addr) {
	c.mu.Lock()
	c.lastFrom, c.credit = from, len(packet)
	c.mu.Unlock()
	c.pipe.put(packet, from)
}

// write sends a reply to the address of the sender's newest authentic record.
// Anything else answers the last packet, which may be a stranger's, and is
// dropped if it is larger. That does the job of a cookie with no round trip.
func (c *session) write(packet []byte, to net.Addr) {
	if !startsWith(packet, protocol.ContentTypeApplicationData) {
		c.mu.Lock()
		to, c.credit = c.lastFrom, c.credit-len(packet)
		allowed := c.credit >= 0
		c.mu.Unlock()
		if !allowed {
			return
		}
	}
	c.server.events.Write(packet, to)
}

// accept starts the handshake.
func (c *session) accept(from net.Addr) error {
	s := c.server
	var claimed atomic.Pointer[string] // a name that has a key, once the sender has given one
	pipe := newPipe(c.write)
	conn, err := dtls.ServerWithOptions(pipe, from, cipherSuite, masterSecret, silent,
		dtls.WithInsecureSkipVerifyHello(true),      // see write
		dtls.WithFlightInterval(2*handshakeTimeout), // only the sender retransmits
		dtls.WithConnectionIDGenerator(func() []byte { return c.id[:] }),
		dtls.WithPSK(func(identity []byte) ([]byte, error) {
			name := string(identity)
			key, err := s.key(name)
			if err != nil {
				s.events.Refused(from, err)
				return []byte(rand.Text()), nil // so that an unknown name looks like a wrong key (RFC 4279)
			}
			claimed.Store(&name)
			return key, nil
		}))
	if err != nil {
		return fmt.Errorf("occ: DTLS: %w", err)
	}
	c.pipe, c.conn = pipe, conn
	s.workers.Go(func() {
		ctx, cancel := context.WithTimeout(context.Background(), handshakeTimeout)
		err := conn.HandshakeContext(ctx)
		timedOut := ctx.Err() != nil
		cancel()
		if name := claimed.Load(); name != nil && timedOut {
			s.events.Refused(from, fmt.Errorf("occ: %s did not finish its handshake, and may have the wrong key", *name))
		} else if name != nil && err == nil && s.establish(c, *name) {
			c.read(conn, *name)
		}
		c.release(conn)
	})
	return nil
}

func (c *session) read(conn *dtls.Conn, name string) {
	readRecords(conn, func(datagram []byte) { c.server.events.Datagram(name, datagram, c.reply) })
}

// release closes conn, and ends the session unless conn was only parked.
func (c *session) release(conn *dtls.Conn) {
	c.server.mu.Lock()
	if c.conn == conn {
		c.server.end(c)
	}
	c.server.mu.Unlock()
	_ = conn.Close()
}

func (c *session) reply(reply []byte) {
	c.server.mu.Lock()
	usable := c.server.wake(c)
	conn := c.conn
	c.server.mu.Unlock()
	if usable {
		_, _ = conn.Write(reply) // if the session was just parked, the sender asks again
	}
}

// park stops the session's goroutines and keeps only its keys and counters.
//
// No nonce is ever used twice on the wire: the pipe is closed before the counters
// are read, so the old connection can send nothing more, and resume takes the
// state only once. The state never leaves this process.
func (c *session) park() bool {
	_ = c.pipe.Close()
	_ = c.conn.Close()
	state, ok := c.conn.ConnectionState()
	c.saved, c.remote = &state, c.conn.RemoteAddr()
	c.pipe, c.conn = nil, nil
	return ok
}

func (c *session) resume() error {
	saved, pipe := c.saved, newPipe(c.write)
	c.saved = nil
	conn, err := dtls.ResumeWithOptions(saved, pipe, c.remote, silent)
	if err != nil {
		return err
	}
	if err := conn.Handshake(); err != nil { // it only starts the goroutines
		return err
	}
	c.pipe, c.conn = pipe, conn
	name := c.name
	c.server.workers.Go(func() {
		c.read(conn, name)
		c.release(conn)
	})
	return nil
}
