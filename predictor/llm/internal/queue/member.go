package queue

import (
	"slices"
	"time"

	"github.com/occ/occ/predictor/llm/internal/engine"
)

// A signal is what a waiting member is woken for.
type signal bool

const (
	lead   signal = true
	served signal = false
)

// A Member is one stream's place in a queue. It is used by one goroutine at a time.
type Member struct {
	queue *Queue
	vocab int
	wake  chan signal

	// The call in progress.
	work     []engine.Batch // what is left of it
	rows     int            // in work
	allotted int            // of those, for the coming pass
	err      error

	// The pass that the member leads.
	pass    []*Member
	batches []engine.Batch

	// The call before.
	company  bool
	lastPass time.Duration
	returned time.Time
}

// Join returns a new member, whose rows of logits have vocab values. The queue
// keeps no record of an idle member.
func (q *Queue) Join(vocab int) *Member {
	return &Member{queue: q, vocab: vocab, wake: make(chan signal, 1)}
}

// Run is like [engine.Engine.Run]. An error in a pass goes to all that shared it.
func (m *Member) Run(batches ...engine.Batch) error {
	q := m.queue
	away := time.Since(m.returned)
	m.work, m.rows = append(m.work[:0], batches...), 0
	for _, b := range batches {
		m.rows += len(b.Tokens)
	}

	q.mu.Lock()
	q.stopAwaiting(m)
	q.waiting = append(q.waiting, m)
	q.dispatch(m)
	q.mu.Unlock()
	for <-m.wake == lead {
		q.run(m)
	}

	q.mu.Lock()
	defer q.mu.Unlock()
	q.waking--
	m.returned = time.Now()
	// Only a member that came straight back last time is awaited, and not for much longer than that took.
	if limit := m.lastPass / 4; m.company && away < limit {
		q.await(m, m.returned, min(2*away, limit))
	}
	q.dispatch(nil)
	return m.err
}

func (m *Member) isStep() bool { return m.rows <= StepRows }

// InCompany reports whether other members were at work during the last call of Run.
func (m *Member) InCompany() bool { return m.company }

// Leave says that the member will not call Run again.
func (m *Member) Leave() {
	q := m.queue
	q.mu.Lock()
	defer q.mu.Unlock()
	q.stopAwaiting(m)
	q.dispatch(nil)
}

// take moves the allotted rows from the member's work to batches.
func (m *Member) take(batches []engine.Batch) []engine.Batch {
	m.rows -= m.allotted
	for n := m.allotted; n > 0; {
		var first engine.Batch
		first, m.work[0] = m.work[0].Cut(n, m.vocab)
		batches, n = append(batches, first), n-len(first.Tokens)
		if len(m.work[0].Tokens) == 0 {
			m.work = slices.Delete(m.work, 0, 1)
		}
	}
	return batches
}
