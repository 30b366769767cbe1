// Package transport puts the uplink's datagrams into UDP packets that say whose
// they are. [Plain] does so in the clear, and package uplink/psk with DTLS.
//
// A transport does no I/O of its own. It is handed each packet that arrives, and
// a function that sends one, so that its caller sees every byte on the socket.
package transport

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"
	"unicode"
	"unicode/utf8"
)

const (
	// MaxPacket is the most that a UDP packet holds in one Ethernet frame over IPv4.
	MaxPacket = 1472
	// MaxName is the longest name of a sender, in bytes.
	MaxName = 64
)

// A Transport makes the two ends of a link.
type Transport interface {
	NewClient(name string, events ClientEvents) (Client, error)
	NewServer(events ServerEvents) (Server, error)
}

// ClientEvents are what a [Client] calls, from any goroutine. None may block for long.
type ClientEvents struct {
	// Write sends a packet. To the client, a failure is like any other loss.
	Write func(packet []byte)
	// MayWrite is asked before a packet of a handshake is sent, and told the most
	// that the rest of the handshake takes if nothing is lost.
	MayWrite func(bytes, packets int) bool
	// Spent notes a packet, in either direction, that holds no datagram or reply.
	Spent func(size int)
	// Reply hands over a reply, which the callee may keep.
	Reply func(reply []byte)
	// Disconnected says that the collector has forgotten the session, so that
	// recent datagrams were lost.
	Disconnected func()
}

// A Client is the sender's end. Handle may be called concurrently with the other methods.
type Client interface {
	// Overhead is how many bytes a packet has besides its datagram.
	Overhead() int
	// Handshake is at least what a handshake costs if nothing is lost, with headers
	// of that many bytes on each packet.
	Handshake(headers int) int
	// Connect returns once there is a session, at once if there already is one.
	// It repeats a step after retry, with back-off, and gives up after a few tries.
	Connect(ctx context.Context, retry time.Duration) error
	// Send sends a datagram. With no session, it is lost.
	Send(datagram []byte)
	// Handle takes a packet from the collector, and may keep it.
	Handle(packet []byte)
	// Disconnect forgets the session and releases all that it holds. It sends nothing.
	Disconnect()
}

// ServerEvents are what a [Server] calls, from any goroutine. None may block for long.
type ServerEvents struct {
	// Write sends a packet.
	Write func(packet []byte, to net.Addr)
	// Datagram hands over a datagram, which the callee may keep, and a function
	// with which it may send one reply at any later time.
	Datagram func(name string, datagram []byte, reply func([]byte))
	// Refused says why a packet or a handshake was refused.
	Refused func(from net.Addr, err error)
}

// A Server is the collector's end. It never answers an unauthenticated packet
// with more bytes than the packet has.
type Server interface {
	// Handle takes a packet, and may keep it. It does not block.
	Handle(packet []byte, from net.Addr)
	// Close releases every session. Handle must not be called afterwards.
	Close()
}

// CheckName returns an error unless name is valid for a sender. A valid name is
// safe to print as one field of a line.
func CheckName(name string) error {
	switch {
	case name == "":
		return errors.New("occ: the sender's name is empty")
	case len(name) > MaxName:
		return fmt.Errorf("occ: the sender's name has %d bytes, and the limit is %d", len(name), MaxName)
	case !utf8.ValidString(name):
		return fmt.Errorf("occ: the sender's name %q is not UTF-8", name)
	}
	for _, r := range name {
		if unicode.In(r, unicode.Z, unicode.Cc, unicode.Cf) {
			return fmt.Errorf("occ: the sender's name %q has a space or a control character", name)
		}
	}
	return nil
}
