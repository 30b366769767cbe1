package occ_test

import (
	"bytes"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"golang.org/x/net/nettest"

	"github.com/occ/occ"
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
