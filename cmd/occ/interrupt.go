package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/occ/occ/cmd/occ/internal/files"
)

// grace is how long an interrupted command has to clean up. It may never
// return, as a read from a terminal or a pipe cannot be cancelled.
const grace = 500 * time.Millisecond

// interruptible calls run with a context that Ctrl-C and its like cancel, and
// returns the exit status.
func interruptible(run func(context.Context) int) int {
	signals := make(chan os.Signal, 1)
	for _, s := range []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP} {
		if !signal.Ignored(s) { // as under nohup
			signal.Notify(signals, s)
		}
	}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	done := make(chan int, 1)
	go func() { done <- run(ctx) }()

	select {
	case status := <-done:
		return status
	case s := <-signals:
		cancel()
		select {
		case <-done:
		case <-time.After(grace):
		}
		files.DiscardPartialFiles()
		// A shell leaves its loop only if the program died of the signal.
		signal.Stop(signals)
		if self, err := os.FindProcess(os.Getpid()); err == nil && self.Signal(s) == nil {
			time.Sleep(grace)
		}
		return 130
	}
}
