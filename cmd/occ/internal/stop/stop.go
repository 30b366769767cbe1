// Package stop lets a command end cleanly on SIGINT, SIGTERM or SIGHUP.
//
// A signal cancels the command's context. Most commands then just return. One
// that has work to finish, such as text to write or state to save, calls
// [Gently] beforehand, and is given the time for it.
package stop

import (
	"os"
	"sync/atomic"
	"time"
)

const (
	// Grace is how long any command has to return. It may never do so, since a
	// read from a terminal or a pipe cannot be cancelled.
	Grace = 500 * time.Millisecond
	// Limit is how long a command has that called [Gently]. It is reached only
	// with a blocked output or a slow model, and is less than systemd's 90 s.
	Limit = time.Minute
)

var gentle atomic.Bool

// Gently declares that the command has work to finish once its context is
// cancelled, and will then return by itself.
func Gently() { gentle.Store(true) }

// IsGentle reports whether [Gently] has been called.
func IsGentle() bool { return gentle.Load() }

// Wait waits for a cancelled command to be done. It reports whether it gave up
// on unfinished work, because [Limit] passed or another signal came.
func Wait(done <-chan struct{}, signals <-chan os.Signal) (abandoned bool) {
	// Signals during the grace time count as the first one: timeout(1) signals
	// both the process and its group, and systemd may add SIGHUP to SIGTERM.
	for grace := time.After(Grace); grace != nil; {
		select {
		case <-done:
			return false
		case <-signals:
		case <-grace:
			grace = nil
		}
	}
	if !gentle.Load() {
		return false
	}
	select {
	case <-done:
		return false
	case <-signals:
	case <-time.After(Limit - Grace):
	}
	return true
}
