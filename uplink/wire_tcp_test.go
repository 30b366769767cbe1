//go:build servers && linux

package uplink_test

import (
	"bytes"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/url"
	"syscall"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/servertest"
)

const (
	// tcpHeaders is IPv4 and TCP with the timestamps that Linux sends.
	tcpHeaders = 20 + 20 + 12
	// ethernetMSS stands in for loopback's 64 kB.
	ethernetMSS = 1500 - 20 - 20
)

func dialTCP(t testing.TB, address string) *net.TCPConn {
	dialer := net.Dialer{KeepAlive: -1, Control: func(_, _ string, raw syscall.RawConn) (err error) {
		return errors.Join(raw.Control(func(fd uintptr) {
			err = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_MAXSEG, ethernetMSS)
		}), err)
	}}
	conn, err := dialer.Dial("tcp", address)
	require.NoError(t, err)
	return conn.(*net.TCPConn)
}

// tcpBytes returns what the kernel has counted in both directions so far, with the
// headers of every segment. The close is left out, in TCP's favour.
func tcpBytes(t testing.TB, conn *net.TCPConn) int {
	raw, err := conn.SyscallConn()
	require.NoError(t, err)
	var info *unix.TCPInfo
	require.NoError(t, raw.Control(func(fd uintptr) { info, err = unix.GetsockoptTCPInfo(int(fd), unix.IPPROTO_TCP, unix.TCP_INFO) }))
	require.NoError(t, err)
	require.Positive(t, info.Bytes_sent, "this kernel does not count TCP's bytes")
	return int(info.Bytes_sent+info.Bytes_received) + tcpHeaders*int(info.Segs_out+info.Segs_in)
}

// smallHandshake turns off the post-quantum key exchange, which adds over 2 kB.
func smallHandshake(config *tls.Config) *tls.Config {
	config = config.Clone()
	config.CurvePreferences = []tls.CurveID{tls.X25519}
	return config
}

// connOverTLS writes each batch to an occ.Conn, and waits until it has been read.
func connOverTLS(t testing.TB, batches [][]byte) int {
	serverConfig, clientConfig := servertest.TLS(t)
	listener, err := tls.Listen("tcp", "127.0.0.1:0", serverConfig)
	require.NoError(t, err)
	defer listener.Close()
	socket := dialTCP(t, listener.Addr().String())
	defer socket.Close()
	accepted, err := listener.Accept()
	require.NoError(t, err)
	defer accepted.Close()
	client, err := occ.NewConn(tls.Client(socket, smallHandshake(clientConfig)))
	require.NoError(t, err)
	server, err := occ.NewConn(accepted)
	require.NoError(t, err)

	for _, batch := range batches {
		written := make(chan error)
		go func() {
			_, err := client.Write(batch)
			written <- errors.Join(err, client.Flush())
		}()
		got := make([]byte, len(batch))
		_, err := io.ReadFull(server, got)
		require.NoError(t, errors.Join(err, <-written))
		require.Equal(t, batch, got)
	}
	return tcpBytes(t, socket)
}

// overMQTT returns a carrier that publishes each batch with QoS 1 over TLS, and
// waits for the broker's acknowledgement. Only the publisher's link is counted.
func overMQTT(newEncoder func(testing.TB) func([]byte) []byte) carrier {
	return func(t testing.TB, batches [][]byte) int {
		address, config := servertest.MosquittoTLS(t)
		socket := dialTCP(t, address)
		client := mqtt.NewClient(mqtt.NewClientOptions().AddBroker("tls://" + address).SetClientID(senderName).SetKeepAlive(time.Hour).
			SetCustomOpenConnectionFn(func(*url.URL, mqtt.ClientOptions) (net.Conn, error) {
				return tls.Client(socket, smallHandshake(config)), nil
			}))
		await := func(token mqtt.Token) {
			require.True(t, token.WaitTimeout(patience))
			require.NoError(t, token.Error())
		}
		await(client.Connect())
		defer client.Disconnect(0)
		encode := newEncoder(t)
		for _, batch := range batches {
			await(client.Publish(senderName, 1, false, encode(batch)))
		}
		return tcpBytes(t, socket)
	}
}

func uncompressed(testing.TB) func([]byte) []byte { return bytes.Clone }

func newZstd(t testing.TB, w io.Writer) *zstd.Encoder {
	encoder, err := zstd.NewWriter(w, zstd.WithEncoderLevel(zstd.SpeedBestCompression), zstd.WithEncoderCRC(false), zstd.WithEncoderConcurrency(1))
	require.NoError(t, err)
	return encoder
}

// zstdFrames makes messages that each decode alone, as MQTT's usually must.
func zstdFrames(t testing.TB) func([]byte) []byte {
	encoder := newZstd(t, nil)
	return func(batch []byte) []byte { return encoder.EncodeAll(batch, nil) }
}

// zstdStream flushes one stream for each message. It is smaller, but a subscriber
// must see every message from the first.
func zstdStream(t testing.TB) func([]byte) []byte {
	var out bytes.Buffer
	encoder := newZstd(t, &out)
	return func(batch []byte) []byte {
		out.Reset()
		_, err := encoder.Write(batch)
		require.NoError(t, errors.Join(err, encoder.Flush()))
		return bytes.Clone(out.Bytes())
	}
}
