package occ

import (
	"cmp"
	"net"
	"time"

	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/internal/socket"
)

// WithLinger sets the longest time for which the socket of a closed Conn stays
// open to wait for the end of the peer's stream: see [Conn.Close]. With 0 it is
// closed as soon as it has taken the last bytes. A peer that ends its own stream
// after that causes a reset, and loses any text that has not yet reached it.
func WithLinger(d time.Duration) Option {
	return func(c *config) error {
		c.linger, c.textOption = &d, "WithLinger"
		return require(d >= 0, "the linger time is %v, must not be negative", d)
	}
}

// CloseWrite ends the stream to the peer, whose Read then returns io.EOF. It
// shuts the writing side of the connection too, if that has a CloseWrite.
func (c *Conn) CloseWrite() error {
	if err := c.usable(); err != nil {
		return err
	}
	c.writeMu.Lock()
	defer c.unlock(c.writeMu, c.releaseWriter)
	if err := c.usable(); err != nil {
		return err
	}
	unsent, err := c.endStream(c.config.Memory)
	if err != nil {
		return err
	}
	// Failing to send only the stream's end is no error, since plain TCP would report none.
	if err := c.socket.Flush(); err != nil && (unsent || socket.IsTimeout(err)) {
		return err
	}
	return c.socket.CloseWrite()
}

// Close ends the stream to the peer and closes the connection. It unblocks any
// pending call; if that is a Write, the peer sees the stream cut short. It waits
// up to a second for the peer, and returns an error if text has not gone out by then.
//
// A socket then lingers in the background until the peer's stream ends, for ten
// minutes at most or as [WithLinger] says. A program that exits cuts that short.
// To be sure that all has arrived, it should first call CloseWrite and read up to io.EOF.
func (c *Conn) Close() error {
	if c.socket == nil {
		return errZeroConn
	}
	if c.closing.Swap(true) {
		return net.ErrClosed
	}
	var unsent bool
	var err error
	idle := c.writeMu.TryLock()
	switch {
	case idle:
		unsent, err = c.endStream(direct.MinMemory) // an empty stream should suit any peer's cap
	case c.config.delay > 0: // earlier writes have returned nil, so their text must go out
		unsent, err = c.endFrame((*Writer).Flush)
	}
	// From here on, any call that returns releases its side of the Conn.
	c.closed.Store(true)
	if idle {
		c.writeMu.Unlock()
	}
	c.release(c.writeMu, c.releaseWriter)
	c.release(c.readMu, c.releaseReader)

	ending := socket.Ending{Orderly: idle && err == nil || unsent, Text: unsent, Linger: c.config.linger, AwaitEnd: c.awaitEnd}
	if !unsent {
		err = nil // an earlier call has reported it, or no text is lost
	}
	return cmp.Or(err, c.socket.Close(ending))
}

// endStream puts the stream's end in the backlog, and reports whether unsent
// text precedes it. Memory is for the header, if none has been written. The
// caller holds writeMu.
func (c *Conn) endStream(memory int) (unsent bool, err error) {
	c.out.Lock()
	c.openWriter(memory)
	c.out.Unlock()
	return c.endFrame((*Writer).Close)
}

// unlock ends a call in one direction. Close does not wait for a pending call,
// so whichever of the two ends last frees that direction's memory.
func (c *Conn) unlock(mu mutex, free func()) {
	mu.Unlock()
	c.release(mu, free)
}

func (c *Conn) release(mu mutex, free func()) {
	if c.closed.Load() && mu.TryLock() {
		free()
		mu.Unlock()
	}
}

// A mutex is a lock that a select statement can wait for. It needs a capacity of 1.
type mutex chan struct{}

func (m mutex) Lock()   { m <- struct{}{} }
func (m mutex) Unlock() { <-m }

func (m mutex) TryLock() bool {
	select {
	case m <- struct{}{}:
		return true
	default:
		return false
	}
}
