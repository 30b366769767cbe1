package occ

import (
	"cmp"
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/occ/occ/internal/socket"
	"github.com/occ/occ/internal/wire"
)

var errZeroConn = errors.New("occ: the Conn has no connection: use NewConn")

// A Conn is a [net.Conn] that carries one stream each way. The peer must be a
// Conn that can read its model. Each end chooses the loss of what it writes.
// Its methods are safe for concurrent use.
type Conn struct {
	conn            net.Conn
	socket          *socket.Socket
	config          *config
	closing, closed atomic.Bool
	guessFunc       atomic.Pointer[func(Span)]
	peer            atomic.Pointer[wire.Header] // once it has been read

	readMu sync.Mutex
	reader *Reader // nil once it is released

	writeMu sync.Mutex
	writer  *Writer // nil before the first write, and once it is released

	statsMu        sync.Mutex // apart, so that Stats does not wait for a pending call
	sent, received Stats
}

// NewConn wraps conn. There is no handshake: nothing is sent before the first
// Write, and nothing is read before the first Read. With no model given, a Conn
// that has read a header of the model ngram before its first Write answers in kind.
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
	if config.maxMemory == 0 {
		config.Memory = connMemory
	}
	c.SetGuessFunc(config.guessFunc)
	config.guessFunc = func(s Span) {
		if report := *c.guessFunc.Load(); report != nil {
			report(s)
		}
	}
	c.reader.Reset(c.socket)
	c.reader.Multistream(false)
	return c
}

// SetGuessFunc gives this connection its own function in place of that of
// [WithGuessFunc]. With nil, guesses are not reported.
func (c *Conn) SetGuessFunc(report func(Span)) { c.guessFunc.Store(&report) }

// Read returns text from the peer. After a time-out it may be called again.
// It returns io.EOF once the peer has called Close or CloseWrite, and
// io.ErrUnexpectedEOF if the connection ended without that.
func (c *Conn) Read(p []byte) (int, error) {
	c.readMu.Lock()
	defer c.unlock(&c.readMu, c.releaseReader)
	if err := c.usable(); err != nil {
		return 0, err
	}
	var n int
	var err error
	if len(p) > 0 {
		if err = c.readHeader(); err == nil {
			n, err = c.reader.Read(p)
		}
	}
	c.record(&c.received, c.reader.Stats())
	return n, c.readError(err)
}

// Header returns that of the peer's stream, and waits for it if need be.
func (c *Conn) Header() (Header, error) {
	if c.peer.Load() == nil {
		c.readMu.Lock()
		defer c.unlock(&c.readMu, c.releaseReader)
		if err := c.usable(); err != nil {
			return Header{}, err
		}
		if err := c.readHeader(); err != nil {
			return Header{}, c.readError(err)
		}
	}
	return newHeader(c.peer.Load()), nil
}

func (c *Conn) readHeader() (err error) {
	if c.peer.Load() == nil {
		_, err = c.reader.Header()
		c.peer.Store(c.reader.header)
	}
	return err
}

// readError hides the deadline by which Close ends a pending Read.
func (c *Conn) readError(err error) error {
	if err != nil && c.closed.Load() {
		return net.ErrClosed
	}
	return err
}

// Write compresses p and sends it at once; a long p goes out frame by frame.
//
// After a time-out it may be called again. Its count is then of the text that
// it has taken, which goes on to the peer as fast as the peer reads.
func (c *Conn) Write(p []byte) (int, error) { return c.write(p, false) }

// WriteExact is like Write, but none of p is lost or rewritten.
func (c *Conn) WriteExact(p []byte) (int, error) { return c.write(p, true) }

func (c *Conn) write(p []byte, exact bool) (n int, err error) {
	c.writeMu.Lock()
	defer c.unlock(&c.writeMu, c.releaseWriter)
	if err := c.usable(); err != nil {
		return 0, err
	}
	if err := c.socket.Expired(); err != nil {
		return 0, err
	}
	// The backlog goes first, so that it cannot grow while the peer is stuck.
	if err := c.socket.Flush(); err != nil {
		return 0, err
	}
	w := c.openWriter()
	for err == nil {
		piece := p[n:][:min(len(p)-n, w.stream.StepSize())]
		if _, err := w.write(piece, exact); err != nil {
			return 0, err
		}
		if n += len(piece); n == len(p) {
			break
		}
		err = cmp.Or(w.try(w.stream.CatchUp), c.socket.Flush(), c.socket.Expired())
	}
	if err == nil || socket.IsTimeout(err) {
		if err := w.Flush(); err != nil {
			return 0, err
		}
		c.record(&c.sent, w.Stats())
		err = cmp.Or(c.socket.Flush(), err)
	}
	if err != nil && !socket.IsTimeout(err) {
		return 0, err // no count is sure once the connection has failed
	}
	return n, err
}

func (c *Conn) openWriter() *Writer {
	if c.writer == nil {
		config := *c.config
		// A peer that writes format 1 may be of release 1, which reads no other.
		if h := c.peer.Load(); h != nil && (h.Version == 1 || h.Model.Name == "ngram") {
			config.model = config.modelOr("ngram")
		}
		c.writer = &Writer{config: &config}
		c.writer.Reset(c.socket)
	}
	return c.writer
}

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

// Stats returns the figures of both directions.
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

// SetReadDeadline limits the wait for input. It does not cut short the
// decoding of what has arrived.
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
