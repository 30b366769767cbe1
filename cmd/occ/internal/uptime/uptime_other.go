//go:build !linux && !darwin && !windows

package uptime

import "time"

func now() time.Duration { return 0 }
