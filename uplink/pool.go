package uplink

import (
	"container/list"
	"context"
	"errors"
	"sync"
	"time"
)

// A pool keeps the receivers of the senders that were heard from last. It does
// no slow work under its mutex, so that one sender cannot hold up another.
type pool struct {
	config  Config
	report  func(name string, err error)
	seats   chan struct{} // one is taken while a receiver is in use
	done    chan struct{}
	closing sync.Once
	sweeper sync.WaitGroup

	mu      sync.Mutex
	members map[string]*member
	idle    list.List // of the members whose receiver is open and not in use, the oldest first
}

// A member is a sender that has a receiver, or is waiting for one.
type member struct {
	name     string
	turn     chan struct{} // taken by the one call that may use the receiver
	users    int           // the calls and evictions that refer to the member
	receiver *Receiver
	evicting sync.WaitGroup // until the last receiver has released its state
	place    *list.Element  // in idle
	lastUsed time.Time
}

func newPool(c Config, size int, idle time.Duration, report func(string, error)) *pool {
	p := &pool{config: c, report: report, seats: make(chan struct{}, size), done: make(chan struct{}), members: map[string]*member{}}
	p.sweeper.Go(func() {
		for {
			select {
			case <-p.done:
				return
			case now := <-time.After(max(idle/4, time.Millisecond)):
				_ = p.evictWhile(func(m *member) bool { return now.Sub(m.lastUsed) >= idle })
			}
		}
	})
	return p
}

// take waits for room in a channel that serves as a semaphore.
func (p *pool) take(ctx context.Context, semaphore chan<- struct{}) error {
	select {
	case <-p.done:
		return errClosed
	case <-ctx.Done():
		return context.Cause(ctx)
	case semaphore <- struct{}{}:
		return nil
	}
}

// use calls do with the receiver of that name, which it opens if need be.
func (p *pool) use(ctx context.Context, name string, do func(*Receiver) error) error {
	m := p.join(name)
	defer p.leave(m)
	// The turn comes first, so that the calls for a stuck sender take only one seat.
	if err := p.take(ctx, m.turn); err != nil {
		return err
	}
	defer func() { <-m.turn }()
	if err := p.take(ctx, p.seats); err != nil {
		return err
	}
	defer func() { <-p.seats }()

	r, err := p.receiverOf(m)
	if err != nil {
		return err
	}
	err = do(r)
	if errors.Is(err, ErrLocked) && !p.config.Shared { // its lease has run out, so what it knows may be old
		_ = r.Close() // which fails for the same reason
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	m.receiver, m.place, m.lastUsed = r, p.idle.PushBack(m), time.Now()
	return err
}

func (p *pool) join(name string) *member {
	p.mu.Lock()
	defer p.mu.Unlock()
	m := p.members[name]
	if m == nil {
		m = &member{name: name, turn: make(chan struct{}, 1)}
		p.members[name] = m
	}
	m.users++
	return m
}

func (p *pool) leave(m *member) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if m.users--; m.users == 0 && m.receiver == nil {
		delete(p.members, m.name)
	}
}

// detach takes a member's idle receiver, if it has one. The caller holds the mutex.
func (p *pool) detach(m *member) *Receiver {
	r := m.receiver
	if m.receiver = nil; r != nil {
		p.idle.Remove(m.place)
	}
	return r
}

func (p *pool) receiverOf(m *member) (*Receiver, error) {
	p.mu.Lock()
	r := p.detach(m)
	p.mu.Unlock()
	if r != nil {
		return r, nil
	}
	m.evicting.Wait()
	_ = p.evictWhile(func(*member) bool { return p.idle.Len()+len(p.seats) > cap(p.seats) })
	c := p.config
	c.Name = m.name
	return NewReceiver(c)
}

// evictWhile closes the oldest idle receiver for as long as should says so, under
// the mutex. It reports the errors, and also returns them.
func (p *pool) evictWhile(should func(oldest *member) bool) (errs error) {
	for {
		p.mu.Lock()
		if p.idle.Len() == 0 || !should(p.idle.Front().Value.(*member)) {
			p.mu.Unlock()
			return errs
		}
		m := p.idle.Front().Value.(*member)
		r := p.detach(m)
		m.users++
		m.evicting.Add(1)
		p.mu.Unlock()

		if err := r.Close(); err != nil {
			p.report(m.name, err)
			errs = errors.Join(errs, err)
		}
		m.evicting.Done()
		p.leave(m)
	}
}

func (p *pool) close() (err error) {
	p.closing.Do(func() {
		close(p.done)
		p.sweeper.Wait()
		for range cap(p.seats) {
			p.seats <- struct{}{}
		}
		err = p.evictWhile(func(*member) bool { return true })
	})
	return err
}
