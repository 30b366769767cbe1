package uplink

import "sync"

// A runWatch lets other goroutines wait for a sender's runner.
type runWatch struct {
	mu        sync.Mutex
	running   bool
	stopped   error // why the last run ended
	confirmed int64 // the last message that the runner is done with
	waiters   int
	changed   chan struct{} // closed at the next change
}

// update makes a change, and wakes whoever has looked.
func (w *runWatch) update(change func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	change()
	if w.changed != nil {
		close(w.changed)
		w.changed = nil
	}
}

// start reports whether no other runner is running.
func (w *runWatch) start() (ok bool) {
	w.update(func() { ok, w.running, w.stopped = !w.running, true, nil })
	return ok
}

func (w *runWatch) stop(err error) { w.update(func() { w.running, w.stopped = false, err }) }

// refuse notes a run that could not start.
func (w *runWatch) refuse(err error) {
	if w.start() {
		w.stop(err)
	}
}

func (w *runWatch) confirm(number int64) { w.update(func() { w.confirmed = number }) }

func (w *runWatch) addWaiter(n int) { w.update(func() { w.waiters += n }) }

func (w *runWatch) status() (running, awaited bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.running, w.waiters > 0
}

func (w *runWatch) look() (confirmed int64, changed <-chan struct{}, stopped error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.changed == nil {
		w.changed = make(chan struct{})
	}
	return w.confirmed, w.changed, w.stopped
}
