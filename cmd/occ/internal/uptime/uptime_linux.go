package uptime

import (
	"time"

	"golang.org/x/sys/unix"
)

func now() time.Duration {
	var t unix.Timespec
	if unix.ClockGettime(unix.CLOCK_BOOTTIME, &t) != nil { // this clock goes on during sleep
		return 0
	}
	return time.Duration(t.Nano())
}
