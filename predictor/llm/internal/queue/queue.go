// Package queue lets the streams of one model share a reading of its weights.
// It gathers the rows that are waiting and gives them to the engine as one
// pass. A row's logits do not depend on its neighbours, so no bit changes.
//
// The queue has no goroutine of its own: one of a pass's callers runs it.
package queue

import (
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/occ/occ/predictor/llm/internal/engine"
)

// StepRows is the most rows of a call that counts as a step. Steps are what live
// links wait for, so they go before longer runs and are not split.
const StepRows = 5

// A Queue orders the work of one engine.
type Queue struct {
	engine engine.Engine
	pace   engine.Pace

	mu      sync.Mutex
	waiting []*Member // first come, first served
	running int       // passes
	waking  int       // members that have been served, but have not had a core since

	// Two streams that each arrive during the other's pass would never share one.
	// So a pass with room to spare waits a moment for those that were just served.
	awaited []*Member
	until   time.Time
	timer   *time.Timer
}

// New returns a queue for e.
func New(e engine.Engine) *Queue { return &Queue{engine: e, pace: e.Pace()} }

// dispatch starts the passes that are due. Every change of the queue's state
// ends with it. If self is in such a pass, it is the one to run it.
func (q *Queue) dispatch(self *Member) {
	// A pass takes every core, so those that were served must get theirs first.
	for len(q.waiting) > 0 && q.running < q.pace.Passes && q.waking == 0 {
		steps, long := q.demand()
		if q.running > 0 && !long && steps < q.worthAPass() {
			return
		}
		if steps < q.mostSteps() && q.lingers() {
			return
		}
		n := q.allot()
		leader := q.waiting[0]
		if slices.Contains(q.waiting[:n], self) {
			leader = self
		}
		leader.pass = append(leader.pass, q.waiting[:n]...)
		q.waiting = slices.Delete(q.waiting, 0, n)
		q.running++
		leader.wake <- lead
	}
}

// demand returns the rows of the steps that wait, and whether a long run does.
func (q *Queue) demand() (steps int, long bool) {
	for _, m := range q.waiting {
		if m.isStep() {
			steps += m.rows
		} else {
			long = true
		}
	}
	return steps, long
}

// worthAPass is about the number of rows whose arithmetic takes as long as
// reading the weights. Fewer are better added to another pass than run beside it.
func (q *Queue) worthAPass() int { return max(q.pace.Rows/6, 1) }

// mostSteps bounds the rows of the steps in a pass. It is generous, since a step
// that is left out waits twice as long.
func (q *Queue) mostSteps() int { return q.pace.Rows * 3 / 2 }

// lingers reports whether a member is about to come back, and sets the timer in case it does not.
func (q *Queue) lingers() bool {
	left := time.Until(q.until)
	if len(q.awaited) == 0 || left <= 0 {
		return false
	}
	if q.timer == nil {
		q.timer = time.AfterFunc(left, func() {
			q.mu.Lock()
			defer q.mu.Unlock()
			q.dispatch(nil)
		})
	} else {
		q.timer.Reset(left)
	}
	return true
}

func (q *Queue) await(m *Member, now time.Time, patience time.Duration) {
	if !now.Before(q.until) {
		q.awaited = slices.Delete(q.awaited, 0, len(q.awaited))
	}
	q.awaited = append(q.awaited, m)
	if until := now.Add(patience); until.After(q.until) {
		q.until = until
	}
}

func (q *Queue) stopAwaiting(m *Member) {
	if i := slices.Index(q.awaited, m); i >= 0 {
		q.awaited = slices.Delete(q.awaited, i, i+1)
	}
}

// allot chooses the rows of a pass. It moves their members to the front, and
// returns the number of those.
func (q *Queue) allot() (n int) {
	idle := q.pace.Passes - q.running
	share, rows := (len(q.waiting)+idle-1)/idle, 0 // the other members are for the other passes
	admit := func(i, room int) {
		m := q.waiting[i]
		copy(q.waiting[n+1:], q.waiting[n:i])
		q.waiting[n], m.allotted = m, min(m.rows, room)
		n, rows = n+1, rows+m.allotted
	}
	open := func() bool { return n < share || rows < q.worthAPass() }

	for i, m := range q.waiting {
		if !m.isStep() {
			continue
		}
		if !open() || n > 0 && rows+m.rows > q.mostSteps() {
			break
		}
		admit(i, m.rows)
	}
	// Beside steps, long runs get few rows, but never none. They take turns at those.
	limit := q.pace.Rows
	if n > 0 {
		limit = max(limit/3, rows+q.worthAPass())
	}
	for i := n; i < len(q.waiting) && rows < limit; i++ {
		if !q.waiting[i].isStep() && open() {
			admit(i, limit-rows)
		}
	}
	return n
}

var errPanic = errors.New("the engine panicked in a pass that this stream shared")

// run takes the leader's pass through the engine.
func (q *Queue) run(leader *Member) {
	start, err := time.Now(), errPanic
	defer func() { q.finish(leader, time.Since(start), err) }() // a caller may recover, and the others must not hang
	for _, m := range leader.pass {
		leader.batches = m.take(leader.batches)
	}
	err = q.engine.Run(leader.batches...)
}

// finish wakes the members of a pass that are done, and puts the others at the back.
func (q *Queue) finish(leader *Member, took time.Duration, err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.running--
	company := len(leader.pass) > 1 || len(q.waiting) > 0 || q.running > 0
	for _, m := range leader.pass {
		m.err, m.company, m.lastPass = err, company, took
		switch {
		case err == nil && m.rows > 0:
			q.waiting = append(q.waiting, m)
		case m != leader || err != errPanic: //nolint:errorlint // a leader that panics is on its way out
			q.waking++
			m.wake <- served
		}
	}
	// An idle member must not keep another's memory alive.
	leader.pass = slices.Delete(leader.pass, 0, len(leader.pass))
	leader.batches = slices.Delete(leader.batches, 0, len(leader.batches))
	q.dispatch(leader)
}
