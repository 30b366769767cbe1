package main

import (
	"net"
	"testing"

	"github.com/stretchr/testify/assert"
	"golang.org/x/sys/unix"
)

func TestChatSendsRareKeepAlives(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	link, err := (&chat{dial: listener.Addr().String()}).connect(t.Context())
	must(t, err)
	defer link.Close()
	raw, err := link.(*net.TCPConn).SyscallConn()
	must(t, err)
	must(t, raw.Control(func(fd uintptr) {
		seconds, err := unix.GetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_KEEPIDLE)
		must(t, err)
		assert.Equal(t, 1800, seconds)
	}))
}
