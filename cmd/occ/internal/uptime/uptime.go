// Package uptime tells how long the machine has been running. Unlike the time of
// day, that cannot be set, so it is safe to earn a budget by.
package uptime

import "time"

// Now returns the time since the machine was started, or 0 if the system does not tell.
func Now() time.Duration { return now() }
