//go:build !linux

package socket

import "net"

func unacknowledged(net.Conn) (n int, known bool) { return 0, false }
