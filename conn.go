package occ

import (
	"bufio"
	"cmp"
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/occ/occ/internal/send"
	"github.com/occ/occ/internal/socket"
	"github.com/occ/occ/internal/wire"
)

var errZeroConn = errors.New("occ: the Conn has no connection: use NewConn")

// A Conn is a [net.Conn] that carries one stream in each direction. The peer
// must be a Conn that can read its model. Each end chooses the loss of what it
// writes. Its methods are safe for concurrent use.
type Conn struct {
	conn            net.Conn
	socket          *socket.Socket
	config          *config
	closing, closed atomic.Bool // Close has been called; it has ended the stream
	guessFunc       atomic.Pointer[func(Span)]

	peer      atomic.Pointer[wire.Header] // nil until it has been read
	peerKnown chan struct{}               // closed once peer is set

	readMu mutex         // held throughout a call that reads
	input  *bufio.Reader // the reader's source
	reader *Reader       // nil once it is released
	unread *unread       // set when the reader is released

	writeMu mutex // held throughout a call that writes
	out     outgoing

	statsMu        sync.Mutex // separate, so that Stats does not wait for a pending call
	sent, received Stats
}

// NewConn wraps conn. There is no handshake: nothing is sent before the first
// Write, and nothing is read before the first Read.
//
// A Conn that has read the peer's header before its own first Write adapts to
// the peer. It writes with no more memory than the peer does, and if it was given
// no model and the peer writes with ngram, it writes with ngram too. The same holds
// for octets, unless this end allows loss.
func NewConn(conn net.Conn, opts ...Option) (*Conn, error) {
	if conn == nil {
		return nil, errors.New("occ: the connection is nil")
	}
	c, err := newTextConfig(opts)
	if err != nil {
		return nil, err
	}
	return newConn(conn, *c), nil
}

func newConn(conn net.Conn, config config) *Conn {
	c := &Conn{conn: conn, socket: socket.New(conn), config: &config, reader: &Reader{config: &config}}
	c.readMu, c.writeMu, c.peerKnown = make(mutex, 1), make(mutex, 1), make(chan struct{})
	config.capsEveryPeer = config.maxMemory > 0
	if config.maxMemory == 0 {
		config.Memory = connMemory
	}
	if config.Length == send.KeepLengthIfNeeded { // any protocol may run on a connection
		config.Length = send.KeepLength
	}
	c.SetGuessFunc(config.guessFunc)
	config.guessFunc = func(s Span) {
		if report := *c.guessFunc.Load(); report != nil {
			report(s)
		}
	}
	c.input = bufio.NewReader(c.socket)
	c.reader.Reset(c.input)
	c.reader.streams.Interrupt = c.readable
	c.reader.Multistream(false)
	return c
}

// SetGuessFunc gives this connection its own function in place of that of
// [WithGuessFunc]. With nil, guesses are not reported.
func (c *Conn) SetGuessFunc(report func(Span)) { c.guessFunc.Store(&report) }

func (c *Conn) usable() error {
	switch {
	case c.socket == nil:
		return errZeroConn
	case c.closed.Load():
		return net.ErrClosed
	}
	return nil
}

func (c *Conn) record(dst *Stats, s Stats) {
	c.statsMu.Lock()
	defer c.statsMu.Unlock()
	*dst = s
}

// Stats returns the figures of both directions. Text that [WithDelay] holds back
// counts in Bytes, but not yet in the other figures.
func (c *Conn) Stats() (sent, received Stats) {
	c.statsMu.Lock()
	defer c.statsMu.Unlock()
	return c.sent, c.received
}

// LocalAddr returns the local address of the connection.
func (c *Conn) LocalAddr() net.Addr {
	if c.conn == nil {
		return nil
	}
	return c.conn.LocalAddr()
}

// RemoteAddr returns the peer's address.
func (c *Conn) RemoteAddr() net.Addr {
	if c.conn == nil {
		return nil
	}
	return c.conn.RemoteAddr()
}

// SetDeadline sets both deadlines.
func (c *Conn) SetDeadline(t time.Time) error {
	return cmp.Or(c.SetReadDeadline(t), c.SetWriteDeadline(t))
}

// SetReadDeadline limits the time of a Read, decompression included.
func (c *Conn) SetReadDeadline(t time.Time) error {
	if err := c.usable(); err != nil {
		return err
	}
	return c.socket.SetReadDeadline(t)
}

// SetWriteDeadline limits the time of a Write, compression included.
func (c *Conn) SetWriteDeadline(t time.Time) error {
	if err := c.usable(); err != nil {
		return err
	}
	return c.socket.SetWriteDeadline(t)
}
