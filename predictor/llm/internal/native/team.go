package native

import "sync/atomic"

// patience is how many times a thread polls before it gives up its core: some
// tens of microseconds, which is longer than the gaps within a pass.
const patience = 1 << 16

// cores counts the threads at work in a whole engine.
type cores struct {
	count int
	busy  atomic.Int32
}

// free is negative if there are more threads than cores.
func (c *cores) free() int { return c.count - int(c.busy.Load()) }

// A team shares out the tasks of one goroutine's pass. That goroutine is member
// 0 and could do all the work alone. The helpers are goroutines that live only
// while there is work and a core to spare, so nothing runs for an idle
// stream, and nobody waits for a helper that has not got a core.
type team struct {
	cores   *cores
	members []member
	task    func(member, i int)
	wake    chan struct{}
	working atomic.Bool

	_          [cacheLine]byte
	unfinished atomic.Int32 // tasks, plus asleep while member 0 waits for wake
	_          [cacheLine]byte
}

const (
	cacheLine = 128
	asleep    = 1 << 30
)

// A member owns a range of the tasks, so that it reads the weights in order.
// The others take from that range once they have done their own.
type member struct {
	left  atomic.Int32 // whoever lowers it has the task end-left, and may read team.task
	end   int
	alive atomic.Bool
	help  func() // made once, since a go statement with arguments allocates
	_     [cacheLine]byte
}

func newTeam(threads int, c *cores) *team {
	t := &team{cores: c, members: make([]member, threads), wake: make(chan struct{}, 1)}
	for i := range t.members {
		t.members[i].help = func() { t.help(i) }
	}
	return t
}

// begin and end enclose the calls of each.
func (t *team) begin() {
	t.cores.busy.Add(1)
	t.working.Store(true)
}

func (t *team) end() {
	t.working.Store(false)
	t.cores.busy.Add(-1)
}

// each calls task for every i below n, and returns when all are done.
func (t *team) each(n int, task func(member, i int)) {
	size := 1
	if n > 1 {
		size = t.recruit()
	}
	if size == 1 {
		for i := range n {
			task(0, i)
		}
		return
	}
	t.task = task
	t.unfinished.Store(int32(n))
	for i := range size {
		m := &t.members[i]
		m.end = n * (i + 1) / size
		m.left.Store(int32(m.end - n*i/size))
	}
	t.work(0)
	for range patience {
		if t.unfinished.Load() == 0 {
			return
		}
	}
	// A helper has lost its core in the middle of a task. Let it have this one.
	if t.unfinished.Add(asleep) != asleep {
		<-t.wake
	}
}

// recruit starts helpers while cores are spare, and returns the number of members at work.
func (t *team) recruit() int {
	for i := 1; i < len(t.members); i++ {
		if m := &t.members[i]; !m.alive.Load() {
			if t.cores.free() <= 0 {
				return i
			}
			t.cores.busy.Add(1)
			m.alive.Store(true)
			go m.help()
		}
	}
	return len(t.members)
}

func (t *team) help(self int) {
	m := &t.members[self]
	for idle := 0; idle < patience && t.working.Load() && t.cores.free() >= 0; idle++ {
		if m.left.Load() > 0 {
			t.work(self)
			idle = 0
		}
	}
	t.cores.busy.Add(-1)
	m.alive.Store(false)
}

// work does tasks until none is left to take.
func (t *team) work(self int) {
	var done int32
	for i := range t.members {
		m := &t.members[(self+i)%len(t.members)]
		for left := m.left.Load(); left > 0; left = m.left.Load() {
			if m.left.CompareAndSwap(left, left-1) {
				t.task(self, m.end-int(left))
				done++
			}
		}
	}
	if done > 0 && t.unfinished.Add(-done) == asleep {
		t.wake <- struct{}{}
	}
}
