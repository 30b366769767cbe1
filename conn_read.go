package occ

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"time"

	"github.com/occ/occ/internal/socket"
	"github.com/occ/occ/internal/wire"
	"github.com/occ/occ/predictor"
)

// Read returns text from the peer. After a time-out it may be called again.
// It returns io.EOF once the peer has called Close or CloseWrite, and
// io.ErrUnexpectedEOF if the connection ended without that.
func (c *Conn) Read(p []byte) (n int, err error) {
	if err := c.usable(); err != nil {
		return 0, err
	}
	c.readMu.Lock()
	defer c.unlock(c.readMu, c.releaseReader)
	if err := c.readable(); err != nil || len(p) == 0 {
		return 0, err
	}
	if err = c.readHeader(); err == nil {
		n, err = c.reader.Read(p)
	}
	c.record(&c.received, c.reader.Stats())
	return n, c.readError(err)
}

// Header returns the header of the peer's stream, and waits for it if need be.
// It may be called while another goroutine is in Read.
func (c *Conn) Header() (Header, error) {
	if c.socket == nil {
		return Header{}, errZeroConn
	}
	select {
	case <-c.peerKnown:
	case c.readMu <- struct{}{}:
		defer c.unlock(c.readMu, c.releaseReader)
		if err := c.readHeader(); err != nil {
			return Header{}, c.readError(err)
		}
	}
	return newHeader(c.peer.Load()), nil
}

// readHeader reads the peer's header unless it is known. The caller holds readMu.
func (c *Conn) readHeader() error {
	if c.peer.Load() != nil {
		return nil
	}
	if err := c.readable(); err != nil {
		return err
	}
	if _, err := c.reader.Header(); err != nil {
		return err
	}
	c.peer.Store(c.reader.header)
	close(c.peerKnown)
	return nil
}

// readable returns an error if the Conn is closed or its read deadline has passed.
func (c *Conn) readable() error {
	if c.closed.Load() {
		return net.ErrClosed
	}
	return c.socket.ReadExpired()
}

// readError hides the deadline by which Close ends a pending Read.
func (c *Conn) readError(err error) error {
	if err != nil && c.closed.Load() {
		return net.ErrClosed
	}
	return err
}

// ngramMemory is an upper bound on the memory of one stream of ngram.
const ngramMemory = 64 << 20

// checkFixedMemory refuses a peer's stream whose header has no memory cap, if
// its model can outgrow the cap of WithMemory. Direct says whether the model
// is blend, which the peer then uses through a wrapper.
func (c *config) checkFixedMemory(h *wire.Header, m predictor.Model, direct bool) error {
	needs := 0
	switch {
	case !c.capsEveryPeer || h.Memory > 0:
	case direct:
		needs = defaultMemory
	case predictor.Describe(m).Name == "ngram" && (c.model == nil || c.modelFunc != nil): // else the user chose it
		needs = ngramMemory
	}
	if needs > c.maxMemory {
		return fmt.Errorf("%w: the peer's model (%v) can take %d bytes of memory, and this end allows %d", ErrTooLarge, h.Model, needs, c.maxMemory)
	}
	return nil
}

// An unread holds what a closed Conn needs in order to recognise the end of the peer's stream.
type unread struct {
	ended bool   // the end has been decoded
	bytes []byte // received, but not decoded
}

// releaseReader frees the memory of the reading side. The caller holds readMu.
func (c *Conn) releaseReader() {
	if c.reader == nil {
		return
	}
	buffered, _ := c.input.Peek(c.input.Buffered()) // cannot fail
	c.unread = &unread{
		bytes: slices.Concat(c.reader.streams.Undecoded(), buffered),
		ended: c.reader.header != nil && c.reader.place == beforeHeader,
	}
	_ = c.reader.Close() // no caller is left to report to
	c.reader, c.input = nil, nil
}

// awaitEnd implements the field of that name in [socket.Ending].
func (c *Conn) awaitEnd() (moreText bool) {
	c.readMu.Lock() // wait until a pending Read has seen that the Conn is closed
	c.releaseReader()
	rest := cmp.Or(c.unread, &unread{})
	c.unread = nil
	c.readMu.Unlock()
	if rest.ended {
		return false
	}
	var deadline time.Time
	withHeader := c.peer.Load() == nil
	if errors.Is(wire.ReadEnd(bytes.NewReader(rest.bytes), withHeader), wire.ErrText) {
		// Text that had already left the socket would not have caused a reset with
		// plain TCP. The stream's end may be hidden in it, so do not wait long.
		rest.bytes, withHeader, deadline = nil, false, time.Now().Add(socket.QuietLinger)
	}
	_ = c.conn.SetReadDeadline(deadline) // if that fails, so will the read
	src := unbuffered{io.MultiReader(bytes.NewReader(rest.bytes), c.conn)}
	return errors.Is(wire.ReadEnd(src, withHeader), wire.ErrText)
}

// An unbuffered reads no byte ahead. Text thus stays unread in the socket, and
// closing the socket resets the connection, as it would with plain TCP.
type unbuffered struct{ io.Reader }

func (u unbuffered) ReadByte() (byte, error) {
	var b [1]byte
	_, err := io.ReadFull(u, b[:])
	return b[0], err
}
