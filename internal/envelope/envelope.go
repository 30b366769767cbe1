// Package envelope tells the payloads of HTTP/1, MQTT and tar from the headers
// and lengths around them, so that rules of loss see each payload as a text of
// its own and never touch the rest.
package envelope

import "bytes"

// HeadSize is the number of leading bytes that Detect may need.
const HeadSize = tarBlock

// A Kind is what a part of a stream holds.
type Kind uint8

// The kinds.
const (
	// Unknown is all that follows once a parser has lost track, as it does when
	// HTTP switches to another protocol.
	Unknown Kind = iota
	Envelope
	Payload
)

// A Part is a run of bytes of one kind.
type Part struct {
	Kind Kind
	Size int
	// EndsPayload says that the current payload is complete after this part.
	EndsPayload bool
}

// A Parser follows a stream that arrives in pieces of any size.
type Parser interface {
	// Next consumes the first part of p, which must not be empty. The part has at
	// least one byte unless it is Unknown.
	Next(p []byte) Part
	// Topic returns what the current payload shares with the earlier ones that it
	// continues, such as an MQTT topic, or "" if it stands alone.
	Topic() string
}

// Detect returns the parser of a stream that starts with head, or nil if it has
// no known envelope or head is too short to tell.
func Detect(head []byte) Parser {
	switch {
	case isHTTP(head):
		return new(httpParser)
	case isTarHeader(head):
		return new(tarParser)
	}
	if version, ok := mqttVersion(head); ok {
		return &mqttParser{hasProperties: version >= 5}
	}
	return nil
}

// CountsBytes reports whether data starts like a format that looks like text but
// holds lengths or offsets: PDF, ar or WARC.
func CountsBytes(head []byte) bool { return hasPrefix(head, "%PDF-", "!<arch>\n", "WARC/1.") }

// HasChecksum reports whether data starts like a format that can hold plain text
// under a checksum: zip, gzip, PNG, zstd, xz, LZ4 or 7z.
func HasChecksum(head []byte) bool {
	return hasPrefix(head, "PK\x03\x04", "\x1f\x8b", "\x89PNG", "\x28\xb5\x2f\xfd", "\xfd7zXZ", "\x04\x22\x4d\x18", "7z\xbc\xaf")
}

func hasPrefix(head []byte, prefixes ...string) bool {
	for _, prefix := range prefixes {
		if bytes.HasPrefix(head, []byte(prefix)) {
			return true
		}
	}
	return false
}

// take returns the part of p that belongs to a run with left bytes to go, and counts it off.
func take(kind Kind, p []byte, left *int64) Part {
	n := min(int64(len(p)), *left)
	*left -= n
	return Part{Kind: kind, Size: int(n), EndsPayload: kind == Payload && *left == 0}
}
