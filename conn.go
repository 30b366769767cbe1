package occ

import (
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// closeTimeout is how long Close waits for a peer to take the stream's end.
	closeTimeout = time.Second
	// idleBuffer is the most room for compressed bytes that a Conn keeps between writes.
	idleBuffer = 64 << 10
)

// A Conn is a [net.Conn] that carries one stream each way. The peer must be a
// Conn with the same model. Each end sets α for what it writes.
// Its methods are safe for concurrent use.
type Conn struct {
	conn            net.Conn
	closing, closed atomic.Bool
	writeDeadline   atomic.Pointer[time.Time]

	readMu sync.Mutex
	reader *Reader

	writeMu sync.Mutex
	writer  *Writer
	unsent  []byte // compressed, but not yet taken by conn

	statsMu        sync.Mutex // apart, so that Stats does not wait for a pending call
	sent, received Stats
}

// NewConn wraps conn. There is no handshake: nothing is sent before the first
// Write, and nothing is read before the first Read.
func NewConn(conn net.Conn, opts ...Option) (*Conn, error) {
	if conn == nil {
		return nil, errors.New("occ: the connection is nil")
	}
	c, err := newTextConfig(opts)
	if err != nil {
		return nil, err
	}
	return newConn(conn, c), nil
}

func newConn(conn net.Conn, config *config) *Conn {
	c := &Conn{conn: conn, reader: &Reader{config: config}, writer: &Writer{config: config}}
	c.reader.Reset(conn)
	c.reader.Multistream(false)
	c.writer.Reset((*connBuffer)(c))
	return c
}

// A connBuffer gathers the frames of one Write, to send them as one.
type connBuffer Conn

func (b *connBuffer) Write(p []byte) (int, error) {
	if b.closed.Load() && !b.writer.closed {
		return 0, net.ErrClosed
	}
	b.unsent = append(b.unsent, p...)
	return len(p), nil
}

// Read returns text from the peer. After a time-out it may be called again.
// It returns io.EOF once the peer has called Close or CloseWrite, and
// io.ErrUnexpectedEOF if the connection ended without that.
func (c *Conn) Read(p []byte) (int, error) {
	c.readMu.Lock()
	defer c.unlock(&c.readMu, c.reader.release)
	if c.closed.Load() {
		return 0, net.ErrClosed
	}
	n, err := c.reader.Read(p)
	c.record(&c.received, c.reader.Stats())
	return n, err
}

// Write compresses p and sends it at once, as one write on the connection.
//
// After a time-out it may be called again. The count is then 0 or len(p), as
// compressed text cannot be taken back: what is left of it goes out first with
// the next Write, even an empty one, or with CloseWrite or Close.
func (c *Conn) Write(p []byte) (int, error) { return c.write(p, false) }

// WriteExact is like Write, but none of p is lost, whatever α is.
func (c *Conn) WriteExact(p []byte) (int, error) { return c.write(p, true) }

func (c *Conn) write(p []byte, exact bool) (int, error) {
	c.writeMu.Lock()
	defer c.unlock(&c.writeMu, c.writer.release)
	if c.closed.Load() {
		return 0, net.ErrClosed
	}
	if t := c.writeDeadline.Load(); t != nil && !t.IsZero() && !t.After(time.Now()) {
		return 0, os.ErrDeadlineExceeded
	}
	// The backlog goes first, so that it cannot grow while the peer is stuck.
	if err := c.send(); err != nil {
		return 0, err
	}
	if _, err := c.writer.write(p, exact); err != nil {
		return 0, err
	}
	if err := c.writer.Flush(); err != nil {
		return 0, err
	}
	err := c.send()
	if err != nil && !isTimeout(err) {
		return 0, err
	}
	return len(p), err
}

func (c *Conn) send() error {
	if c.writer.err != nil || len(c.unsent) == 0 {
		return c.writer.err
	}
	c.record(&c.sent, c.writer.Stats())
	n, err := c.conn.Write(c.unsent)
	if c.unsent = c.unsent[:copy(c.unsent, c.unsent[n:])]; err == nil && len(c.unsent) > 0 {
		err = io.ErrShortWrite
	}
	if len(c.unsent) == 0 && cap(c.unsent) > idleBuffer {
		c.unsent = nil
	}
	if isTimeout(err) {
		return err
	}
	return c.writer.fail(err)
}

// CloseWrite ends the stream to the peer, whose Read then returns io.EOF. It
// shuts the writing side of the connection too, if that has a CloseWrite.
func (c *Conn) CloseWrite() error {
	c.writeMu.Lock()
	defer c.unlock(&c.writeMu, c.writer.release)
	if c.closed.Load() {
		return net.ErrClosed
	}
	if err := c.endStream(); err != nil {
		return err
	}
	if half, ok := c.conn.(interface{ CloseWrite() error }); ok {
		return half.CloseWrite()
	}
	return nil
}

func (c *Conn) endStream() error {
	if err := c.writer.Close(); err != nil {
		return err
	}
	return c.send()
}

// Close ends the stream to the peer and closes the connection. It unblocks any
// pending call, and waits at most a second for a peer that does not read. If a
// Write is pending, the stream gets no end, and the peer sees it cut short.
func (c *Conn) Close() error {
	if c.closing.Swap(true) {
		return net.ErrClosed
	}
	idle := c.writeMu.TryLock() // before closed is set, or a late Write would free the predictor
	c.closed.Store(true)
	// A timer, as not every connection has deadlines.
	closeConn := sync.OnceValue(c.conn.Close)
	defer time.AfterFunc(closeTimeout, func() { _ = closeConn() }).Stop()

	var lost error
	if idle {
		_ = c.conn.SetWriteDeadline(time.Now().Add(closeTimeout)) // replaces one that has passed
		// A peer that has gone needs no end, so only the loss of text is an error.
		hasText := len(c.unsent) > 0 && c.writer.err == nil
		if err := c.endStream(); hasText {
			lost = err
		}
		c.unlock(&c.writeMu, c.writer.release)
	}
	c.drain()
	return errors.Join(lost, closeConn())
}

// drain takes the end of the peer's stream if it has come. A caller that has
// read all the text may leave those few bytes, and TCP answers a close with
// unread bytes by a reset, which drops what is still on its way to the peer.
func (c *Conn) drain() {
	if !c.readMu.TryLock() {
		return
	}
	defer c.unlock(&c.readMu, c.reader.release)
	if c.reader.err == nil && c.conn.SetReadDeadline(time.Now().Add(time.Millisecond)) == nil {
		_, _ = c.conn.Read(make([]byte, 64))
	}
}

// unlock ends a call in one direction. Close does not wait for a pending call,
// so whichever of them ends last frees the predictor.
func (c *Conn) unlock(mu *sync.Mutex, release func() error) {
	mu.Unlock()
	if c.closed.Load() && mu.TryLock() {
		_ = release() // nobody is left to tell
		mu.Unlock()
	}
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
func (c *Conn) LocalAddr() net.Addr { return c.conn.LocalAddr() }

// RemoteAddr returns the peer's address.
func (c *Conn) RemoteAddr() net.Addr { return c.conn.RemoteAddr() }

// SetDeadline sets both deadlines.
func (c *Conn) SetDeadline(t time.Time) error {
	c.writeDeadline.Store(&t)
	return c.conn.SetDeadline(t)
}

// SetReadDeadline limits the wait for input. It does not cut short the
// decoding of what has arrived.
func (c *Conn) SetReadDeadline(t time.Time) error { return c.conn.SetReadDeadline(t) }

// SetWriteDeadline limits the wait for the connection to take a write.
func (c *Conn) SetWriteDeadline(t time.Time) error {
	c.writeDeadline.Store(&t)
	return c.conn.SetWriteDeadline(t)
}
