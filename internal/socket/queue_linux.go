package socket

import (
	"net"
	"syscall"

	"golang.org/x/sys/unix"
)

// unacknowledged returns how many of a socket's bytes the peer has yet to receive.
func unacknowledged(conn net.Conn) (n int, known bool) {
	system, ok := underlying(conn).(syscall.Conn)
	if !ok {
		return 0, false
	}
	raw, err := system.SyscallConn()
	if err != nil {
		return 0, false
	}
	var queued uint32
	closed := raw.Control(func(fd uintptr) { queued, err = unix.IoctlGetUint32(int(fd), unix.SIOCOUTQ) })
	return int(queued), closed == nil && err == nil
}
