package psk

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/dtls/v3"
	"github.com/pion/dtls/v3/pkg/protocol"

	"github.com/occ/occ/internal/transport"
)

// handshakePatience is how many retry intervals a handshake may take. As they
// double, that is four tries of a flight.
const handshakePatience = 1 + 2 + 4 + 2

// flightBytes is a little more than the sender's two flights, without its name.
const flightBytes = 232

func (s security) NewClient(name string, events transport.ClientEvents) (transport.Client, error) {
	key, err := s.key(name)
	if err != nil {
		return nil, err
	}
	return &client{name: name, key: key, events: events}, nil
}

type client struct {
	name     string
	key      []byte
	events   transport.ClientEvents
	session  atomic.Pointer[clientSession]
	keyWorks bool // a handshake has succeeded
}

type clientSession struct {
	pipe        *pipe
	conn        *dtls.Conn
	reader      sync.WaitGroup
	id          atomic.Pointer[connectionID] // nil until the collector has answered
	established atomic.Bool
}

func (*client) Overhead() int { return overhead }

// Handshake counts each of the sender's two flights twice, for it and its answer.
func (c *client) Handshake(headers int) int { return 2 * (flightBytes + len(c.name) + 2*headers) }

func (c *client) Connect(ctx context.Context, retry time.Duration) error {
	if s := c.session.Load(); s != nil && !s.pipe.isClosed() {
		return nil
	}
	c.Disconnect()
	s := &clientSession{}
	s.pipe = newPipe(func(packet []byte, _ net.Addr) {
		if s.id.Load() == nil {
			if id, ok := findID(packet); ok {
				s.id.Store(&id)
			}
		}
		if !s.established.Load() {
			size, packets := 2*len(packet), 2 // no answer is larger than its request
			if s.id.Load() == nil {
				size, packets = c.Handshake(0), 4
			}
			if !c.events.MayWrite(size, packets) {
				return
			}
			c.events.Spent(len(packet))
		}
		c.events.Write(packet)
	})
	var err error
	s.conn, err = dtls.ClientWithOptions(s.pipe, nowhere, cipherSuite, masterSecret, silent,
		dtls.WithPSK(func([]byte) ([]byte, error) { return c.key, nil }),
		dtls.WithPSKIdentityHint([]byte(c.name)),
		dtls.WithConnectionIDGenerator(dtls.OnlySendCIDGenerator()),
		dtls.WithFlightInterval(retry))
	if err != nil {
		return fmt.Errorf("occ: DTLS: %w", err)
	}
	c.session.Store(s)

	ctx, cancel := context.WithTimeout(ctx, handshakePatience*retry)
	defer cancel()
	if err := s.conn.HandshakeContext(ctx); err != nil {
		c.Disconnect()
		switch {
		case ctx.Err() == nil && !errors.Is(err, net.ErrClosed):
			return fmt.Errorf("occ: DTLS: %w", err)
		case c.keyWorks:
			return errors.New("occ: the handshake timed out")
		case s.id.Load() != nil:
			return fmt.Errorf("occ: the collector answered but did not finish the handshake; unless packets were lost, it has another key for the name %s, or none", c.name)
		}
		return errors.New("occ: no answer to the handshake; the collector may be down, or have no key")
	}
	c.keyWorks = true
	s.established.Store(true)
	s.reader.Go(func() {
		readRecords(s.conn, c.events.Reply)
		_ = s.pipe.Close() // so that Connect replaces a session that the collector has ended
	})
	return nil
}

func (c *client) Send(datagram []byte) {
	if s := c.session.Load(); s != nil {
		_, _ = s.conn.Write(datagram) // it fails only if the session has ended, and is then lost
	}
}

func (c *client) Handle(packet []byte) {
	if !startsWith(packet, protocol.ContentTypeApplicationData) {
		c.events.Spent(len(packet))
	}
	s := c.session.Load()
	if s == nil {
		return
	}
	if startsWith(packet, protocol.ContentTypeAlert) {
		// Other alerts are ignored: they may be forged, or about an earlier session.
		if id := s.id.Load(); id != nil && bytes.Equal(packet, unknownSession(*id)) && !s.pipe.isClosed() {
			_ = s.pipe.Close()
			c.events.Disconnected()
		}
		return
	}
	s.pipe.put(packet, nowhere)
}

func (c *client) Disconnect() {
	if s := c.session.Swap(nil); s != nil {
		_ = s.pipe.Close()
		_ = s.conn.Close()
		s.reader.Wait()
	}
}
