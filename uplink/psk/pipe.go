package psk

import (
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"time"

	"github.com/pion/dtls/v3"
	"github.com/pion/transport/v5/deadline"

	"github.com/occ/occ/internal/transport"
)

// inboxSize is more packets than a sender sends at once.
const inboxSize = 128

type arrival struct {
	packet []byte
	from   net.Addr
}

// A pipe is the socket that one DTLS session sees. Closing it before the session
// makes the session end without a word, which saves a packet.
type pipe struct {
	inbox    chan arrival
	write    func(packet []byte, to net.Addr)
	deadline *deadline.Deadline
	closed   chan struct{}
	close    sync.Once
}

func newPipe(write func(packet []byte, to net.Addr)) *pipe {
	return &pipe{inbox: make(chan arrival, inboxSize), write: write, deadline: deadline.New(), closed: make(chan struct{})}
}

// put queues a packet for the session, or drops it if the session is behind.
func (p *pipe) put(packet []byte, from net.Addr) {
	select {
	case p.inbox <- arrival{packet, from}:
	default:
	}
}

func (p *pipe) ReadFrom(b []byte) (int, net.Addr, error) {
	select {
	case a := <-p.inbox:
		return copy(b, a.packet), a.from, nil
	case <-p.deadline.Done():
		return 0, nil, os.ErrDeadlineExceeded
	case <-p.closed:
		return 0, nil, net.ErrClosed
	}
}

func (p *pipe) WriteTo(b []byte, to net.Addr) (int, error) {
	if p.isClosed() {
		return 0, net.ErrClosed
	}
	p.write(b, to)
	return len(b), nil
}

func (p *pipe) isClosed() bool {
	select {
	case <-p.closed:
		return true
	default:
		return false
	}
}

func (p *pipe) Close() error {
	p.close.Do(func() { close(p.closed) })
	return nil
}

func (p *pipe) SetReadDeadline(t time.Time) error {
	p.deadline.Set(t)
	return nil
}

func (p *pipe) SetDeadline(t time.Time) error  { return p.SetReadDeadline(t) }
func (*pipe) SetWriteDeadline(time.Time) error { return nil }
func (*pipe) LocalAddr() net.Addr              { return nowhere }

// nowhere stands for an address that only the real socket knows.
var nowhere = &net.UDPAddr{}

// readRecords hands over what a session decrypts, until the session ends.
func readRecords(conn *dtls.Conn, use func([]byte)) {
	buffer := make([]byte, transport.MaxPacket)
	for {
		n, err := conn.Read(buffer)
		if errors.Is(err, io.EOF) {
			return
		} else if err == nil { // any other error is about one malformed packet
			use(append([]byte(nil), buffer[:n]...))
		}
	}
}
