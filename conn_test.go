package occ_test

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/net/nettest"

	"github.com/occ/occ"
	"github.com/occ/occ/predictor/ngram"
)

func listen(t testing.TB, network string) net.Listener {
	address := "127.0.0.1:0"
	if network == "unix" {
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
	server := httptest.NewTLSServer(nil) // only for its certificate
	defer server.Close()
	for name, pair := range map[string]func() (net.Conn, net.Conn){
		"tcp":  func() (net.Conn, net.Conn) { return connect(listen(t, "tcp")) },
		"unix": func() (net.Conn, net.Conn) { return connect(listen(t, "unix")) },
		"pipe": net.Pipe,
		"tls": func() (net.Conn, net.Conn) {
			a, b := connect(listen(t, "tcp"))
			return tls.Client(a, &tls.Config{InsecureSkipVerify: true}), tls.Server(b, server.TLS)
		},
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
		if !bytes.Equal(<-request, story) || !bytes.HasSuffix(reply, []byte("Quixby")) || sent.Guesses > 0 || received.Guesses == 0 {
			t.Errorf("%s: sent %+v, received %+v", name, sent, received)
		}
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

func TestOneWriteOnTheWire(t *testing.T) {
	raw := new(countingConn)
	c := must(occ.NewConn(raw))
	for i, text := range [][]byte{story[:1], prose(20000), story} {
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
			if err := <-pending; err == nil || *open != 0 || !errors.Is(c.Close(), net.ErrClosed) {
				t.Errorf("the pending call gave %v, and %d predictors are open", err, *open)
			}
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
	before := heapInUse()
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
	return held / int64(2*n), (heapInUse() - before) / int64(2*n)
}

func TestManyConnectionsLeakNothing(t *testing.T) {
	n := 1000
	if testing.Short() {
		n = 50
	}
	goroutines := runtime.NumGoroutine()
	held, left := converse(t, n)
	if held > 1e6 || left > held/100 || runtime.NumGoroutine() > goroutines {
		t.Errorf("each end held %d bytes and left %d; %d goroutines became %d", held, left, goroutines, runtime.NumGoroutine())
	}
}

func BenchmarkConnMemory(b *testing.B) {
	for b.Loop() {
		held, left := converse(b, 1000)
		b.ReportMetric(float64(held), "B-held/end")
		b.ReportMetric(float64(left), "B-left/end")
	}
}
