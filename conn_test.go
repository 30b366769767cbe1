package occ_test

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"golang.org/x/net/nettest"

	"github.com/occ/occ"
	"github.com/occ/occ/predictor/ngram"
)

func listen(t testing.TB, network string) net.Listener {
	address := "127.0.0.1:0"
	if network != "tcp" {
		address = filepath.Join(t.TempDir(), "s")
	}
	l := must(net.Listen(network, address))
	t.Cleanup(func() { l.Close() })
	return l
}

func connect(l net.Listener) (dialed, accepted net.Conn) {
	dialed = must(net.Dial(l.Addr().Network(), l.Addr().String()))
	return dialed, must(l.Accept())
}

func TestConnConformance(t *testing.T) {
	l := must(occ.NewListener(listen(t, "tcp")))
	nettest.TestConn(t, func() (net.Conn, net.Conn, func(), error) {
		raw, b := connect(l)
		a, err := occ.NewConn(raw)
		return a, b, func() { a.Close(); b.Close() }, err
	})
}

func TestHalfCloseAndAlphaEachWay(t *testing.T) {
	for name, pair := range map[string]func() (net.Conn, net.Conn){
		"tcp":  func() (net.Conn, net.Conn) { return connect(listen(t, "tcp")) },
		"unix": func() (net.Conn, net.Conn) { return connect(listen(t, "unix")) },
		"pipe": net.Pipe,
		"tls":  func() (net.Conn, net.Conn) { return overTLS(connect(listen(t, "tcp"))) },
	} {
		rawA, rawB := pair()
		a, b := must(occ.NewConn(rawA)), must(occ.NewConn(rawB, occ.WithAlpha(0.2)))
		request := make(chan []byte, 1)
		go func() {
			request <- must(io.ReadAll(b))
			must(b.Write(story))
			must(b.WriteExact([]byte("Quixby")))
			b.Close()
		}()
		must(a.Write(story))
		check(t, a.CloseWrite())
		if _, err := a.Write(story); err == nil {
			t.Errorf("%s: Write after CloseWrite gave no error", name)
		}
		reply := must(io.ReadAll(a))
		sent, received := a.Stats()
		assert.Equal(t, story, <-request, name)
		assert.Regexp(t, "Quixby$", string(reply), name)
		assert.Zero(t, sent.Guesses, name)
		assert.Positive(t, received.Guesses, name)
		a.Close()
	}
}

type countingConn struct {
	net.Conn
	writes int
}

func (c *countingConn) Write(p []byte) (int, error) {
	c.writes++
	return len(p), nil
}

func TestShortWriteIsOneWriteOnTheWire(t *testing.T) {
	raw := new(countingConn)
	c := must(occ.NewConn(raw))
	for i, text := range [][]byte{story[:1], prose(4000), story} {
		if must(c.Write(text)); raw.writes != i+1 {
			t.Fatalf("%d writes on the wire for %d calls", raw.writes, i+1)
		}
	}
}

func TestWriteTimeOutLosesAndRepeatsNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rawA, rawB := net.Pipe()
		a, b := must(occ.NewConn(rawA)), must(occ.NewConn(rawB))
		for _, want := range []int{len(story), 0} { // the second waits behind the first
			check(t, a.SetWriteDeadline(time.Now().Add(time.Second)))
			if n, err := a.Write(story); n != want || !errors.Is(err, os.ErrDeadlineExceeded) {
				t.Fatalf("got %d, %v; want %d and a time-out", n, err, want)
			}
		}
		closed := make(chan error)
		go func() { closed <- a.Close() }()
		if got, err := io.ReadAll(b); !bytes.Equal(got, story) || err != nil {
			t.Errorf("the peer got %d bytes and %v", len(got), err)
		}
		check(t, <-closed)
	})
}

// If Close hung, synctest would report a deadlock.
func TestCloseWithADeadPeer(t *testing.T) {
	for _, writing := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			raw, peer := net.Pipe()
			open := new(int)
			c := must(occ.NewConn(raw, occ.WithModel(fakeModel{open: open})))
			pending := make(chan error)
			go func() {
				call := c.Read
				if writing {
					call = c.Write
				}
				_, err := call(make([]byte, 10))
				pending <- err
			}()
			synctest.Wait()
			check(t, c.Close())
			assert.ErrorIs(t, <-pending, net.ErrClosed)
			assert.Zero(t, *open, "open predictors")
			assert.ErrorIs(t, c.Close(), net.ErrClosed)
			if _, err := io.ReadAll(must(occ.NewConn(peer))); !errors.Is(err, io.ErrUnexpectedEOF) {
				t.Errorf("the peer got %v", err)
			}
		})
	}
}

// A proxy often closes a connection from two goroutines.
func TestCloseTwiceAtOnceEndsTheStream(t *testing.T) {
	l := must(occ.NewListener(listen(t, "tcp")))
	for range 50 {
		raw, peer := connect(l)
		c := must(occ.NewConn(raw))
		var group sync.WaitGroup
		group.Go(func() { c.Close() })
		c.Close()
		group.Wait()
		_, err := io.ReadAll(peer)
		check(t, errors.Join(err, peer.Close()))
	}
}

// awaitGoroutines gives lingering sockets the time to see that their peers have closed.
func awaitGoroutines(n int) {
	for i := 0; i < 300 && runtime.NumGoroutine() > n; i++ {
		time.Sleep(10 * time.Millisecond)
	}
}

func heapInUse() int64 {
	runtime.GC()
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc)
}

// converse opens n connections that each exchange 20 lines both ways. It
// returns the memory that each end held, and what was left of it after Close.
func converse(t testing.TB, n int) (held, left int64) {
	l, lines := must(occ.NewListener(listen(t, "tcp"))), slices.Collect(bytes.Lines(prose(4000)))
	ngram.Default()
	before, goroutines := heapInUse(), runtime.NumGoroutine()
	var ends []net.Conn
	for range n {
		raw, b := connect(l)
		pair := []net.Conn{must(occ.NewConn(raw)), b}
		readers := []*bufio.Reader{bufio.NewReader(pair[1]), bufio.NewReader(pair[0])}
		for i, line := range lines[:40] {
			must(pair[i%2].Write(line))
			if got := must(readers[i%2].ReadBytes('\n')); !bytes.Equal(got, line) {
				t.Fatalf("got %q, want %q", got, line)
			}
		}
		ends = append(ends, pair...)
	}
	held = heapInUse() - before
	for _, c := range ends {
		check(t, c.Close())
	}
	clear(ends)
	awaitGoroutines(goroutines)
	return held / int64(2*n), (heapInUse() - before) / int64(2*n)
}

func TestManyConnectionsLeakNothing(t *testing.T) {
	n := 1000
	if testing.Short() {
		n = 50
	}
	goroutines := runtime.NumGoroutine()
	held, left := converse(t, n)
	assert.Less(t, held, int64(1e6))
	assert.Less(t, left, held/100)
	assert.LessOrEqual(t, runtime.NumGoroutine(), goroutines)
}

func BenchmarkConnMemory(b *testing.B) {
	for b.Loop() {
		held, left := converse(b, 1000)
		b.ReportMetric(float64(held), "B-held/end")
		b.ReportMetric(float64(left), "B-left/end")
	}
}
