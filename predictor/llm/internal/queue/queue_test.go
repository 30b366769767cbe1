package queue

import (
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/occ/occ/predictor/llm/internal/engine"
)

// These tests run on a fake clock, so their times are exact and take none.
const (
	readTime = 4 * time.Millisecond   // of the weights, in any pass
	rowTime  = time.Millisecond       // of each row's arithmetic, which the reading hides
	thinking = 300 * time.Microsecond // of a decoder between two steps
)

// A summer is an engine whose one logit is the sum of a text's tokens so far.
type summer struct {
	engine.Engine
	pace  engine.Pace
	fault func(pass int) error

	mu            sync.Mutex
	passes        []int // the rows of each
	running, most int
}

type sum struct {
	engine.Cache
	total float32
}

func newSummer(passes int) *summer { return &summer{pace: engine.Pace{Rows: 36, Passes: passes}} }

func (e *summer) Pace() engine.Pace { return e.pace }

func (e *summer) Run(batches ...engine.Batch) error {
	rows := 0
	for _, b := range batches {
		c := b.Cache.(*sum)
		for i, token := range b.Tokens {
			c.total += float32(token)
			if row := i - len(b.Tokens) + len(b.Logits); row >= 0 {
				b.Logits[row] = c.total
			}
		}
		rows += len(b.Tokens)
	}
	e.mu.Lock()
	e.passes, e.running = append(e.passes, rows), e.running+1
	e.most = max(e.most, e.running)
	pass := len(e.passes)
	e.mu.Unlock()
	time.Sleep(max(readTime, time.Duration(rows)*rowTime))
	e.mu.Lock()
	e.running--
	e.mu.Unlock()
	if e.fault != nil {
		return e.fault(pass)
	}
	return nil
}

func rows(n int) engine.Batch { return engine.Batch{Cache: &sum{}, Tokens: make([]int32, n)} }

// decode takes n steps with a gap after each, and returns how long each took.
func decode(t *testing.T, m *Member, n int, gap time.Duration) (waits []time.Duration) {
	for range n {
		start := time.Now()
		if err := m.Run(rows(1)); err != nil {
			t.Error(err)
		}
		waits = append(waits, time.Since(start))
		time.Sleep(gap)
	}
	return waits
}

func atMost(t *testing.T, what string, got, limit time.Duration) {
	t.Helper()
	if got > limit {
		t.Errorf("%s took %v, want at most %v", what, got, limit)
	}
}

func TestEveryCallGetsItsOwnLogits(t *testing.T) {
	for seed, pace := range []engine.Pace{{Rows: 1, Passes: 1}, {Rows: 7, Passes: 3}, {Rows: 36, Passes: 1}, {Rows: 48, Passes: 2}} {
		synctest.Test(t, func(t *testing.T) {
			e := &summer{pace: pace}
			q := New(e)
			var group sync.WaitGroup
			for stream := range uint64(20) {
				group.Go(func() { runAtRandom(t, q.Join(1), rand.New(rand.NewPCG(uint64(seed), stream))) })
			}
			group.Wait()
			if e.most > pace.Passes {
				t.Errorf("%d passes ran at once, want at most %d", e.most, pace.Passes)
			}
		})
	}
}

func runAtRandom(t *testing.T, m *Member, random *rand.Rand) {
	defer m.Leave()
	caches, totals := [2]sum{}, [2]float32{}
	for range random.IntN(60) {
		var batches []engine.Batch
		var want [2][]float32
		for i := range 1 + random.IntN(2) {
			b := engine.Batch{Cache: &caches[i]}
			for range 1 + random.IntN([]int{1, 4, 100}[random.IntN(3)]) {
				token := random.Int32N(100)
				totals[i] += float32(token)
				b.Tokens, want[i] = append(b.Tokens, token), append(want[i], totals[i])
			}
			want[i] = want[i][random.IntN(len(b.Tokens)+1):]
			b.Logits = make([]float32, len(want[i]))
			batches = append(batches, b)
		}
		if err := m.Run(batches...); err != nil {
			t.Error(err)
		}
		for i, b := range batches {
			if !slices.Equal(b.Logits, want[i]) {
				t.Errorf("got %v, want %v", b.Logits, want[i])
				return
			}
		}
		time.Sleep([]time.Duration{0, thinking, time.Second}[random.IntN(3)])
	}
}

func TestLoneStreamsNeverWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := New(newSummer(1))
		writer, reader := q.Join(1), q.Join(1)
		for _, m := range []*Member{writer, reader, writer, reader} { // each starts as the other stops
			atMost(t, "a lone step", slices.Max(decode(t, m, 5, thinking)), readTime)
			if m.InCompany() {
				t.Error("a lone stream is said to have company")
			}
		}
	})
}

func TestStreamsThatStartApartComeToShareEachPass(t *testing.T) {
	for _, streams := range []int{2, 16} {
		synctest.Test(t, func(t *testing.T) {
			e := newSummer(1)
			q := New(e)
			var group sync.WaitGroup
			for range streams {
				group.Go(func() { decode(t, q.Join(1), 100, thinking) })
				time.Sleep(readTime / 3)
			}
			group.Wait()
			if len(e.passes) > 110 {
				t.Errorf("%d streams of 100 steps took %d passes: %v", streams, len(e.passes), e.passes)
			}
		})
	}
}

func TestSlowStreamIsNeverAwaited(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newSummer(1)
		q := New(e)
		var group sync.WaitGroup
		group.Go(func() { decode(t, q.Join(1), 20, 3*readTime+thinking/7) })
		start := time.Now()
		decode(t, q.Join(1), 100, thinking)
		took := time.Since(start)
		group.Wait()
		// The engine stands idle only while the fast stream itself thinks.
		atMost(t, "the fast stream", took, time.Duration(len(e.passes))*readTime+100*thinking)
	})
}

func TestStreamThatStopsCostsOneMomentAndAClosedOneNone(t *testing.T) {
	for closes, delay := range map[bool]time.Duration{false: thinking, true: 0} {
		synctest.Test(t, func(t *testing.T) {
			q := New(newSummer(1))
			var group sync.WaitGroup
			group.Go(func() {
				m := q.Join(1)
				decode(t, m, 10, thinking)
				if closes {
					m.Leave()
				}
			})
			var total time.Duration
			for _, wait := range decode(t, q.Join(1), 30, thinking)[5:] {
				total += wait
			}
			group.Wait()
			atMost(t, "the other's steps", total, 25*readTime+delay)
		})
	}
}

func TestLongRunsAndStepsBothGetOn(t *testing.T) {
	for _, passes := range []int{1, 2} {
		synctest.Test(t, func(t *testing.T) {
			q := New(newSummer(passes))
			var long, steps sync.WaitGroup
			start := time.Now()
			for range 4 {
				long.Go(func() {
					if err := q.Join(1).Run(rows(200)); err != nil {
						t.Error(err)
					}
				})
			}
			for range 12 {
				steps.Go(func() {
					waits := decode(t, q.Join(1), 1000, thinking)
					atMost(t, "a step beside long runs", slices.Max(waits[3:]), 10*readTime)
				})
			}
			long.Wait()
			atMost(t, "the long runs", time.Since(start), 4*800*rowTime)
			steps.Wait()
		})
	}
}

func TestSpareCoresRunPassesSideBySide(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, start := New(newSummer(2)), time.Now()
		var group sync.WaitGroup
		for range 2 {
			group.Go(func() {
				m := q.Join(1)
				for range 50 {
					if err := m.Run(rows(12)); err != nil {
						t.Error(err)
					}
					time.Sleep(thinking)
				}
			})
		}
		group.Wait()
		atMost(t, "two senders", time.Since(start), 55*12*rowTime)
	})
}

func TestFailureReachesAllInThePassAndNoOthers(t *testing.T) {
	failure := errors.New("out of order")
	for want, fault := range map[error]func() error{failure: func() error { return failure }, errPanic: func() error { panic(errPanic) }} {
		synctest.Test(t, func(t *testing.T) {
			e := newSummer(1)
			e.fault = func(pass int) error {
				if pass == 2 {
					return fault()
				}
				return nil
			}
			q, got := New(e), make([]error, 4)
			var group sync.WaitGroup
			for i := range got { // the first has a pass to itself, and the rest share the next
				group.Go(func() {
					defer func() {
						if r := recover(); r != nil {
							got[i] = r.(error)
						}
					}()
					got[i] = q.Join(1).Run(rows(1))
				})
				synctest.Wait()
			}
			group.Wait()
			if !slices.Equal(got, []error{nil, want, want, want}) {
				t.Errorf("got %v, want %v for all but the first", got, want)
			}
			decode(t, q.Join(1), 1, 0)
		})
	}
}
