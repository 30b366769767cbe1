package psk

import (
	"github.com/pion/dtls/v3/pkg/protocol"
	"github.com/pion/dtls/v3/pkg/protocol/alert"
	"github.com/pion/dtls/v3/pkg/protocol/handshake"
	"github.com/pion/dtls/v3/pkg/protocol/recordlayer"
)

// This file looks at the headers of records, which are not encrypted, to route them.

const (
	idSize   = 4
	idOffset = recordlayer.FixedHeaderSize - 2 // the ID precedes the length
	tagSize  = 16
	// overhead is what a record adds to a datagram; the 1 is its inner content type.
	overhead = recordlayer.FixedHeaderSize + idSize + 1 + tagSize
)

// A connectionID names a session in each encrypted record from the sender.
type connectionID [idSize]byte

func startsWith(packet []byte, content protocol.ContentType) bool {
	return len(packet) > recordlayer.FixedHeaderSize && protocol.ContentType(packet[0]) == content
}

func isHandshake(packet []byte, message handshake.Type) bool {
	return startsWith(packet, protocol.ContentTypeHandshake) && handshake.Type(packet[recordlayer.FixedHeaderSize]) == message
}

// findID returns the first connection ID in a packet. A sender's second flight
// has one too, in its last record.
func findID(packet []byte) (id connectionID, ok bool) {
	records, _ := recordlayer.ContentAwareUnpackDatagram(packet, idSize) // none, if it is malformed
	for _, record := range records {
		if startsWith(record, protocol.ContentTypeConnectionID) {
			return connectionID(record[idOffset:]), true
		}
	}
	return id, false
}

// unknownSession returns the answer to a record with an ID that the collector
// does not know: an unencrypted alert, whose sequence number ends with the ID.
// Only someone who sees the traffic can forge it, and that only costs a handshake.
func unknownSession(id connectionID) []byte {
	packet := []byte{byte(protocol.ContentTypeAlert), protocol.Version1_2.Major, protocol.Version1_2.Minor}
	packet = append(packet, make([]byte, idOffset-len(packet)-idSize)...)
	packet = append(packet, id[:]...)
	return append(packet, 0, 2, byte(alert.Fatal), byte(alert.BadRecordMac))
}
