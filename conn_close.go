package occ

import (
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"github.com/occ/occ/internal/socket"
	"github.com/occ/occ/internal/wire"
)

// CloseWrite ends the stream to the peer, whose Read then returns io.EOF. It
// shuts the writing side of the connection too, if that has a CloseWrite.
func (c *Conn) CloseWrite() error {
	c.writeMu.Lock()
	defer c.unlock(&c.writeMu, c.releaseWriter)
	if err := c.usable(); err != nil {
		return err
	}
	afterText, err := c.endStream()
	if err != nil {
		return err
	}
	// A peer that has gone needs no end, and plain TCP would not complain of it.
	if err := c.socket.Flush(); err != nil && (afterText || socket.IsTimeout(err)) {
		return err
	}
	return c.socket.CloseWrite()
}

// Close ends the stream to the peer and closes the connection. It unblocks any
// pending call; if that is a Write, the peer sees the stream cut short. It
// returns within a second, with an error if text has not gone out by then.
//
// A socket then lingers in the background for a slow peer, for ten minutes at
// most. A program that is about to exit cuts that short: to be sure that all has
// arrived, it should first call CloseWrite and read up to io.EOF.
func (c *Conn) Close() error {
	if c.socket == nil {
		return errZeroConn
	}
	if c.closing.Swap(true) {
		return net.ErrClosed
	}
	ending := socket.Ending{Drain: c.drain}
	// The lock is tried before closed is set, or a late Write would release the writer.
	idle := c.writeMu.TryLock()
	c.closed.Store(true)
	if idle {
		afterText, err := c.endStream()
		ending.Orderly, ending.Text = err == nil || afterText, afterText
		c.unlock(&c.writeMu, c.releaseWriter)
	}
	if c.readMu.TryLock() {
		c.unlock(&c.readMu, c.releaseReader)
	}
	return c.socket.Close(ending)
}

// drain reads what a peer sends when it ends its stream: a header if it has
// written nothing, and an empty frame. It reports whether nothing else came.
func (c *Conn) drain() bool {
	c.readMu.Lock() // a pending Read must see the deadline that has passed
	c.unlock(&c.readMu, c.releaseReader)
	size := int64(wire.MaxEndSize)
	if c.peer.Load() == nil {
		size += wire.MaxHeaderSize
	}
	if c.conn.SetReadDeadline(time.Time{}) != nil {
		return false
	}
	_, err := io.CopyN(io.Discard, c.conn, size+1)
	return errors.Is(err, io.EOF)
}

// endStream puts the stream's end in the backlog, and reports whether there is text before it.
func (c *Conn) endStream() (afterText bool, err error) {
	w := c.openWriter()
	afterText = c.socket.Pending()
	err = w.Close()
	c.record(&c.sent, w.Stats())
	return afterText, err
}

// unlock ends a call in one direction. Close does not wait for a pending call,
// so whichever of them ends last frees that direction's memory.
func (c *Conn) unlock(mu *sync.Mutex, release func()) {
	mu.Unlock()
	if c.closed.Load() && mu.TryLock() {
		release()
		mu.Unlock()
	}
}

func (c *Conn) releaseReader() {
	if c.reader != nil {
		_ = c.reader.Close() // nobody is left to tell
		c.reader = nil
	}
}

func (c *Conn) releaseWriter() {
	if c.writer != nil {
		_ = c.writer.stream.Close() // nobody is left to tell
		c.writer = nil
	}
}
