package uplink

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"

	"github.com/occ/occ/internal/datagram"
	"github.com/occ/occ/internal/redial"
)

const (
	// defaultPacket is what every path that can carry QUIC carries unfragmented.
	defaultPacket = 1200
	// randomName is the length of a made-up name: with 40 bits, the chance that
	// any two of 10,000 senders get the same one is 1 in 20,000.
	randomName = 8
)

// A Link holds the settings with which a [Sender] runs on a socket. Its zero value works.
type Link struct {
	// Name is how the collector knows the sender: 1 to 64 bytes of UTF-8 with no
	// space or control character. It is [Config.Name] by default. If both are
	// empty, the sender makes one up, and keeps it in the Store.
	Name string
	// Size is the most that a packet holds, with the sender's name or the headers
	// of Security, and without those of IP and UDP. It is 1,200 by default, and at
	// most 1,472. A handshake's packets may be larger, up to about 200 bytes.
	Size int
	// Security, if not nil, authenticates and encrypts.
	Security Security
	// Report, if not nil, is told of trouble that the sender rides out, such as a
	// failing lookup, a refused port or a silent collector. It is told of each kind
	// once until a reply comes. It must not block.
	Report func(error)
}

// Run sends the sender's datagrams on conn, which must keep their boundaries, to
// a [Collector]. It retransmits with back-off, paces a backlog, and sends nothing
// once all is confirmed. An error of conn counts as a lost packet, but on a
// one-way link a write that fails is tried again.
//
// The check is 32 bits, unless [Config.Check] is set. A [Budget] pays for every
// byte in both directions. Its Overhead stands for the headers of IP and UDP, 28
// by default, and with Security its default Burst has room for a handshake too.
//
// Run returns nil when the Sender is closed, and an error when ctx is done, conn
// is closed, or the Store fails. It always closes conn. While it runs, call none
// of Next, NextBatch, HandleReply and Confirm.
func (s *Sender) Run(ctx context.Context, conn net.Conn, link Link) error {
	return s.run(ctx, conn, link)
}

// RunUDP is like [Sender.Run] on a UDP socket to address, which is HOST:PORT. It
// looks up the host when it first has something to send, and again after a
// failure, so it can start with no network and follows a collector that moves.
func (s *Sender) RunUDP(ctx context.Context, address string, link Link) error {
	conn, err := redial.New(address)
	if err != nil {
		s.watch.refuse(err)
		return err
	}
	return s.run(ctx, conn, link)
}

func (s *Sender) run(ctx context.Context, conn io.ReadWriteCloser, link Link) (err error) {
	defer conn.Close()
	if !s.watch.start() {
		return errors.New("occ: the sender is already running")
	}
	defer func() { s.watch.stop(cmp.Or(err, errClosed)) }()
	name, err := s.prepareForSocket(link.Name)
	if err != nil {
		return err
	}
	r, err := newRunner(s, name, conn, link)
	if err != nil {
		return err
	}
	if err = r.run(ctx); errors.Is(err, errClosed) {
		return nil
	}
	return err
}

// prepareForSocket lengthens the check, and returns the sender's name.
func (s *Sender) prepareForSocket(name string) (_ string, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return "", errClosed
	}
	// Anything may arrive at a port, and beside the headers 3 more bytes are little.
	if life := s.state.Life; s.config.Check == 0 && life.Check != datagram.MaxCheck {
		life.Check = datagram.MaxCheck
		if err := s.restart(life); err != nil {
			return "", err
		}
	}
	if name = cmp.Or(name, s.config.Name, s.madeUpName); name == "" {
		if name, err = makeUpName(s.config.Store); err != nil {
			return "", fmt.Errorf("occ: the sender's name cannot be kept: %w", err)
		}
		s.madeUpName = name
	}
	return name, nil
}

// makeUpName returns the random name that a store holds, or gives it one.
func makeUpName(store Store) (name string, err error) {
	name = strings.ToLower(rand.Text()[:randomName])
	if store == nil {
		return name, nil
	}
	state, err := store.Open("name")
	if err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, state.Close()) }()
	if saved, err := state.Load(); err != nil || len(saved) > 0 {
		return string(saved), err
	}
	return name, state.Replace([]byte(name))
}

// Wait sends the messages accepted so far, and waits until the collector has
// confirmed them, or on a one-way link until they have left. It needs
// [Sender.Run] in another goroutine, and fails if that has returned.
func (s *Sender) Wait(ctx context.Context) error {
	last := s.Stats().Accepted
	return s.await(ctx, func(confirmed int64) bool { return confirmed >= last })
}

// await hurries the runner until done accepts the number of the last confirmed message.
func (s *Sender) await(ctx context.Context, done func(confirmed int64) bool) error {
	s.watch.addWaiter(1)
	defer s.watch.addWaiter(-1)
	s.Flush()
	for {
		confirmed, changed, stopped := s.watch.look()
		if done(confirmed) {
			return nil
		} else if stopped != nil {
			return fmt.Errorf("occ: %d messages are unconfirmed, and the sender has stopped: %w", s.Stats().Unconfirmed, stopped)
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}
