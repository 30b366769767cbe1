package occ_test

import (
	"bytes"
	"io"
	"net"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
)

// A tap is a connection that records its writes, or fails them with err.
type tap struct {
	net.Conn
	mu     sync.Mutex
	writes [][]byte
	err    error
}

func newTap(err error) *tap {
	conn, _ := net.Pipe()
	return &tap{Conn: conn, err: err}
}

func (c *tap) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err != nil {
		return 0, c.err
	}
	c.writes = append(c.writes, bytes.Clone(p))
	return len(p), nil
}

// sent returns the writes so far, once synctest's goroutines are idle.
func (c *tap) sent() [][]byte {
	synctest.Wait()
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.writes)
}

func TestDelayGathersWritesIntoOne(t *testing.T) {
	for layout := range layouts {
		synctest.Test(t, func(t *testing.T) {
			raw, single := newTap(nil), newTap(nil)
			c, s := must(occ.NewConn(raw, occ.WithDelay(time.Second))), newSensor(1)
			var text []byte
			for range 100 {
				line := s.line(layout)
				text = append(text, line...)
				must(io.WriteString(c, line))
				time.Sleep(9 * time.Millisecond)
			}
			time.Sleep(99 * time.Millisecond)
			require.Empty(t, raw.sent())
			time.Sleep(time.Millisecond) // a second after the first write
			require.Len(t, raw.sent(), 1)
			got, _ := decompress(raw.sent()[0])
			assert.Equal(t, text, got)
			must(must(occ.NewConn(single)).Write(text))
			assert.InEpsilon(t, len(single.sent()[0]), len(raw.sent()[0]), 0.05)

			must(io.WriteString(c, "more\n"))
			time.Sleep(time.Second)
			assert.Len(t, raw.sent(), 2, "the timer did not start again")
		})
	}
}

var sendingCalls = map[string]func(*occ.Conn) error{"Flush": (*occ.Conn).Flush, "CloseWrite": (*occ.Conn).CloseWrite, "Close": (*occ.Conn).Close}

func TestFlushAndCloseDoNotWaitForTheDelay(t *testing.T) {
	for name, call := range sendingCalls {
		synctest.Test(t, func(t *testing.T) {
			raw := newTap(nil)
			c := must(occ.NewConn(raw, occ.WithDelay(time.Hour)))
			must(c.Write(story))
			check(t, call(c))
			got, err := decompress(slices.Concat(raw.sent()...))
			assert.Equal(t, story, got, name)
			assert.Equal(t, name == "Flush", err != nil, "%s: %v", name, err)
			time.Sleep(2 * time.Hour)
			assert.Len(t, raw.sent(), 1, name)
		})
	}
}

func TestADelayedFailureShowsInTheNextCall(t *testing.T) {
	calls := map[string]func(*occ.Conn) error{"Write": func(c *occ.Conn) error { return second(c.Write(story)) }}
	for name, call := range sendingCalls {
		calls[name] = call
	}
	for name, call := range calls {
		for _, c := range []struct {
			link  error
			model fakeModel
		}{{link: errBroken}, {model: failsAt(3, errBroken)}} {
			synctest.Test(t, func(t *testing.T) {
				conn := must(occ.NewConn(newTap(c.link), occ.WithDelay(time.Second), occ.WithModel(c.model)))
				must(io.WriteString(conn, "a line\n"))
				time.Sleep(2 * time.Second)
				assert.ErrorIs(t, call(conn), errBroken, name)
			})
		}
	}
}

func TestCloseKeepsEveryDelayedWriteThatSucceeded(t *testing.T) {
	for i := range 100 {
		rawA, rawB := connect(listen(t, "tcp"))
		a, b := wrap(rawA, rawB, occ.WithDelay(time.Duration(1+i)*10*time.Microsecond))
		written := make(chan int)
		go func() {
			n := 0
			for ; n < 5000 && second(a.Write([]byte("x"))) == nil; n++ {
			}
			written <- n
		}()
		time.Sleep(time.Duration(i) * 10 * time.Microsecond)
		check(t, a.Close())
		got, _ := io.ReadAll(b) // the stream is cut if a Write was pending
		require.GreaterOrEqual(t, len(got), <-written)
		b.Close()
	}
}
