package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/stop"
	"github.com/occ/occ/cmd/occ/internal/terminal"
)

// interruptible calls run with a context that SIGINT, SIGTERM and SIGHUP cancel,
// and returns the exit status. After a signal it waits for run as package stop
// describes, and then ends the process with that signal.
func interruptible(run func(context.Context) int) int {
	signals := make(chan os.Signal, 1)
	for _, s := range []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP} {
		if !signal.Ignored(s) { // as under nohup
			signal.Notify(signals, s)
		}
	}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	var status int
	done := make(chan struct{})
	go func() {
		status = run(ctx)
		close(done)
	}()

	select {
	case <-done:
		return status
	case s := <-signals:
		cancel()
		if stop.Wait(done, signals) {
			terminal.Note("stopped before all that was read had been written")
		}
		files.DiscardPartialFiles()
		// A shell leaves its loop only if the program died of the signal.
		signal.Stop(signals)
		if self, err := os.FindProcess(os.Getpid()); err == nil && self.Signal(s) == nil {
			time.Sleep(stop.Grace)
		}
		return 130
	}
}
