package uplink

import "github.com/occ/occ/internal/transport"

// Security authenticates senders, and encrypts their datagrams and replies on a
// socket. Package [github.com/occ/occ/uplink/psk] provides it with
// DTLS; other packages cannot implement it. With a nil Security, anyone who can
// reach the collector can write under any name.
type Security interface{ transport.Transport }

func transportOf(security Security) transport.Transport {
	if security == nil {
		return transport.Plain{}
	}
	return security
}
