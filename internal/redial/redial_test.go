package redial

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/occ/occ/internal/udptest"
)

func TestConnOutlastsAFailingLookupAndABrokenSocket(t *testing.T) {
	listener := udptest.Listen(t)
	require.NoError(t, listener.SetDeadline(time.Now().Add(time.Minute)))
	address := listener.LocalAddr().(*net.UDPAddr).AddrPort()
	c, err := New(fmt.Sprint("collector.invalid:", address.Port()))
	require.NoError(t, err)
	lookups, noNetwork := 0, errors.New("no network")
	c.lookUp = func(context.Context, string, string) ([]netip.Addr, error) {
		if lookups++; lookups == 1 {
			return nil, noNetwork
		}
		return []netip.Addr{address.Addr()}, nil
	}
	buffer := make([]byte, 10)
	exchange := func() {
		_, err := c.Write([]byte("ping"))
		require.NoError(t, err)
		_, from, err := listener.ReadFrom(buffer)
		require.NoError(t, err)
		_, err = listener.WriteTo([]byte("pong"), from)
		require.NoError(t, err)
		n, err := c.Read(buffer)
		require.NoError(t, err)
		require.Equal(t, "pong", string(buffer[:n]))
	}

	_, err = c.Write([]byte("ping"))
	require.ErrorIs(t, err, noNetwork)
	exchange()
	exchange()
	require.Equal(t, 2, lookups)

	require.NoError(t, c.socket.SetWriteDeadline(time.Unix(1, 0)))
	_, err = c.Write([]byte("ping"))
	require.Error(t, err)
	exchange()
	require.Equal(t, 3, lookups)

	c.unanswered, c.firstWrite = staleWrites, time.Now().Add(-2*staleTime)
	socket := c.socket
	exchange()
	require.Equal(t, 4, lookups)
	require.Same(t, socket, c.socket, "the address has not changed")

	go c.Close()
	_, err = c.Read(buffer)
	require.ErrorIs(t, err, net.ErrClosed)
}

func TestNewRefusesAMalformedAddress(t *testing.T) {
	for _, address := range []string{"", "host", "7007", ":7007", "host:", "host:0", "host:70000", "udp://host:7007", "::1:7007"} {
		_, err := New(address)
		require.ErrorContains(t, err, "HOST:PORT", address)
	}
}
