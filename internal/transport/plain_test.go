package transport

import (
	"net"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestGoldenPlainPacket(t *testing.T) {
	var sent string
	client, err := Plain{}.NewClient("pump", ClientEvents{Write: func(packet []byte) { sent = string(packet) }})
	require.NoError(t, err)
	client.Send([]byte("data"))
	require.Equal(t, "\xC1\x04pumpdata", sent)
	require.Equal(t, len(sent)-len("data"), client.Overhead())
}

func TestCheckName(t *testing.T) {
	for _, name := range []string{"a", "pump-7", "../x", "300234010753370", "größe", strings.Repeat("n", MaxName)} {
		require.NoError(t, CheckName(name))
	}
	for _, name := range []string{"", "a b", "a\tb", "a\nb", "a\r", "\x1b[2K", "a\u2028b", "a\u202eb", "\u0085", "\xff", strings.Repeat("n", MaxName+1)} {
		require.Error(t, CheckName(name), "%q", name)
	}
}

func FuzzPlainServer(f *testing.F) {
	for _, packet := range []string{"\xC1\x04pumpdatagram", "\xC1\x01ad", "\xC1\x04pump", "\xC1\x02a\ndata", "\xC1\x00data", "\x16\xfe\xfd", ""} {
		f.Add([]byte(packet))
	}
	f.Fuzz(func(t *testing.T, packet []byte) {
		events := 0
		server, err := Plain{}.NewServer(ServerEvents{
			Write:   func(reply []byte, _ net.Addr) { require.LessOrEqual(t, len(reply), len(packet)) },
			Refused: func(net.Addr, error) { events++ },
			Datagram: func(name string, datagram []byte, reply func([]byte)) {
				events++
				require.NoError(t, CheckName(name))
				require.NotEmpty(t, datagram)
				require.Equal(t, string(packet[plainHeader:]), name+string(datagram))
				reply(make([]byte, 11))
			},
		})
		require.NoError(t, err)
		server.Handle(packet, nil)
		require.Equal(t, 1, events)
	})
}
