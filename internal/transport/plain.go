package transport

import (
	"context"
	"errors"
	"net"
	"time"
)

// A plain packet is plainMark, the length of the name, the name and the datagram.
// A reply is sent as it is. This is format: another layout needs another mark.
const (
	plainMark   = 0xC1 // starts no UTF-8 text and no DTLS record
	plainHeader = 2
)

// The range of first bytes that RFC 7983 reserves for DTLS.
const firstDTLS, lastDTLS = 20, 63

// ErrForeign means that a packet is not from a sender of the uplink.
var ErrForeign = errors.New("occ: not a packet of the uplink")

// IsPlain reports whether a packet is from a sender that has no key.
func IsPlain(packet []byte) bool {
	return len(packet) > plainHeader && packet[0] == plainMark && len(packet) > plainHeader+int(packet[1])
}

// Plain is the transport with no key. It believes the name in each packet.
type Plain struct{}

// NewClient implements [Transport].
func (Plain) NewClient(name string, events ClientEvents) (Client, error) {
	return plainClient{string(append([]byte{plainMark, byte(len(name))}, name...)), events}, CheckName(name)
}

// NewServer implements [Transport].
func (Plain) NewServer(events ServerEvents) (Server, error) { return plainServer{events}, nil }

type plainClient struct {
	header string
	events ClientEvents
}

func (c plainClient) Overhead() int                              { return len(c.header) }
func (plainClient) Handshake(int) int                            { return 0 }
func (plainClient) Connect(context.Context, time.Duration) error { return nil }
func (c plainClient) Send(datagram []byte)                       { c.events.Write(append([]byte(c.header), datagram...)) }
func (c plainClient) Handle(packet []byte)                       { c.events.Reply(packet) }
func (plainClient) Disconnect()                                  {}

type plainServer struct{ events ServerEvents }

func (s plainServer) Handle(packet []byte, from net.Addr) {
	if !IsPlain(packet) {
		err := ErrForeign
		if len(packet) > 0 && firstDTLS <= packet[0] && packet[0] <= lastDTLS {
			err = errors.New("occ: the sender seems to use a key, and this collector has none")
		}
		s.events.Refused(from, err)
		return
	}
	end := plainHeader + int(packet[1])
	name := string(packet[plainHeader:end])
	if err := CheckName(name); err != nil {
		s.events.Refused(from, err)
		return
	}
	s.events.Datagram(name, packet[end:], func(reply []byte) {
		// The address may be forged. A sender's probe is long enough for any reply.
		if len(reply) <= len(packet) {
			s.events.Write(reply, from)
		}
	})
}

func (plainServer) Close() {}
