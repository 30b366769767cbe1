package envelope_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ/internal/envelope"
)

// payloads returns those of a stream that arrives in pieces of a size, each
// after its topic, and "?" if the parser loses track.
func payloads(t testing.TB, stream string, size int) (all []string) {
	parser := envelope.Detect([]byte(stream))
	if parser == nil {
		return nil
	}
	current := ""
	for piece := range slices.Chunk([]byte(stream), size) {
		for len(piece) > 0 {
			part := parser.Next(piece)
			if part.Kind == envelope.Unknown {
				return append(all, "?")
			}
			require.Positive(t, part.Size)
			if part.Kind == envelope.Payload {
				current += string(piece[:part.Size])
			}
			if part.EndsPayload && current != "" {
				all, current = append(all, parser.Topic()+":"+current), ""
			}
			piece = piece[part.Size:]
		}
	}
	return all
}

const (
	connect4 = "\x10\x0c\x00\x04MQTT\x04\x02\x00\x3c\x00\x00"
	connect5 = "\x10\x0d\x00\x04MQTT\x05\x02\x00\x3c\x00\x00\x00"
	ok       = "HTTP/1.1 200 OK\r\n"
)

var streams = map[string][]string{
	"POST /a HTTP/1.1\r\nContent-Length: 3\r\n\r\nabcGET / HTTP/1.1\r\n\r\nPUT /b HTTP/1.1\r\ncontent-length:1\r\n\r\nd": {"/a:abc", "/b:d"},
	"POST /" + strings.Repeat("a", 900) + " HTTP/1.1\r\nContent-Length: 1\r\n\r\nb":                                      {":b"},

	ok + "Transfer-Encoding: chunked\r\n\r\n2;x\r\nab\r\n1\r\nc\r\n0\r\nA: b\r\n\r\n" + ok + "Content-Length: 1\r\n\r\nd": {":abc", ":d"},
	"HTTP/1.1 304 Not Modified\r\nContent-Length: 9\r\n\r\n" + ok + "Content-Length: 1\r\n\r\na":                          {":a"},
	ok + "Content-Encoding: gzip\r\nContent-Length: 1\r\n\r\na" + ok + "Content-Length: 1\r\n\r\nb":                       {":b"},
	ok + "X-Hub-Signature-256: ab\r\nContent-Length: 1\r\n\r\na" + ok + "Content-Length: 1\r\n\r\nb":                      {":b"},
	"HTTP/1.1 101 Switching Protocols\r\n\r\n\x81\x01a":                                                                   {"?"},
	"GET / HTTP/1.1\r\nUpgrade: websocket\r\n\r\n\x81\x01a":                                                               {"?"},
	ok + "Content-Length: -1\r\n\r\n":                                                                                     {"?"},

	connect4 + "\x30\x05\x00\x01tab\xc0\x00\x32\x06\x00\x01u\x00\x07c\x30\x03\x00\x01t": {"t:ab", "u:c"},
	connect4 + "\x30\x83\x01\x00\x01t" + strings.Repeat("a", 128):                       {"t:" + strings.Repeat("a", 128)},
	connect5 + "\x30\x07\x00\x01t\x02\x01\x01a":                                         {"t:a"},
	"\x20\x02\x00\x00\x30\x04\x00\x01ta":                                                {"t:a"},
	"\x20\x03\x00\x00\x00\x30\x05\x00\x01t\x00a":                                        {"t:a"},
	connect4 + "\x30\x03\x00\x09tab":                                                    {"?"},

	"GET /index 200 took=1.26\n": nil,
	strings.Repeat("\x00", 1024): nil,
}

func TestPayloads(t *testing.T) {
	for stream, want := range streams {
		for _, size := range []int{1, 3, len(stream)} {
			assert.Equal(t, want, payloads(t, stream, size), "%q in pieces of %d", stream, size)
		}
	}
}

func FuzzParsers(f *testing.F) {
	for stream := range streams {
		f.Add(stream, uint8(7))
	}
	f.Fuzz(func(t *testing.T, stream string, size uint8) { payloads(t, stream, 1+int(size)) })
}
