package occ_test

import (
	"bytes"
	"crypto/tls"
	"io"
	"net"
	"net/http/httptest"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
)

var certificate = sync.OnceValue(func() *tls.Config {
	server := httptest.NewTLSServer(nil)
	defer server.Close()
	return server.TLS
})

func overTLS(a, b net.Conn) (client, server net.Conn) {
	return tls.Client(a, &tls.Config{InsecureSkipVerify: true}), tls.Server(b, certificate())
}

func wrap(a, b net.Conn, opts ...occ.Option) (*occ.Conn, *occ.Conn) {
	return must(occ.NewConn(a, opts...)), must(occ.NewConn(b, opts...))
}

// narrowTCP returns a connection whose receivers have little room, so that text
// waits at the sender after its Write has returned.
func narrowTCP(t testing.TB) (a, b net.Conn) {
	a, b = connect(listen(t, "tcp"))
	for _, c := range []net.Conn{a, b} {
		check(t, c.(*net.TCPConn).SetReadBuffer(32<<10))
		check(t, c.(*net.TCPConn).SetWriteBuffer(200<<10))
	}
	return a, b
}

type halfCloser interface {
	net.Conn
	CloseWrite() error
}

// An exchange is what the two ends read, and how their reading ended.
type exchange [2]struct {
	text []byte
	err  error
}

// play runs a script of steps such as "aW br": the end a or b does a long Write
// (W) or a short one (w), reads what has been written (r),
// or calls CloseWrite (H) or Close (C). An end that is still open then reads the rest.
func play(t *testing.T, script string, a, b halfCloser) (e exchange) {
	ends, written, closed := [2]halfCloser{a, b}, [2]int{}, [2]bool{}
	for step := range strings.FieldsSeq(script) {
		i := int(step[0] - 'a')
		switch c := ends[i]; step[1] {
		case 'W':
			written[i] += must(c.Write(noise(150_000)))
		case 'w':
			written[i] += must(c.Write(story[:40]))
		case 'r':
			part := make([]byte, written[1-i]-len(e[i].text))
			must(io.ReadFull(c, part))
			e[i].text = append(e[i].text, part...)
		case 'H':
			check(t, c.CloseWrite())
		case 'C':
			check(t, c.Close())
			closed[i] = true
		}
		time.Sleep(2 * time.Millisecond) // lets a reset arrive, if there is one
	}
	for i, c := range ends {
		if !closed[i] {
			rest, err := io.ReadAll(c)
			e[i].text, e[i].err = append(e[i].text, rest...), err
			c.Close()
		}
	}
	return e
}

// interleavings returns every order of two lists that keeps the order of each.
func interleavings(a, b []string) (all []string) {
	if len(a) == 0 || len(b) == 0 {
		return []string{strings.Join(slices.Concat(a, b), " ")}
	}
	for _, rest := range interleavings(a[1:], b) {
		all = append(all, a[0]+" "+rest)
	}
	for _, rest := range interleavings(a, b[1:]) {
		all = append(all, b[0]+" "+rest)
	}
	return all
}

func TestConnDeliversWhatPlainTCPDoes(t *testing.T) {
	var scripts []string
	for _, a := range []string{"aW aC", "aW aH aC", "aW aH", "aH", "aC"} {
		for _, b := range []string{"bH", "bH bC", "bC", "br bH", "br bC"} {
			for _, script := range interleavings(strings.Fields(a), strings.Fields(b)) {
				// Writing to a closed peer, or shutting a socket that it has reset, may fail on TCP.
				if _, after, ok := strings.Cut(script, "bC"); !ok || !strings.Contains(after, "aW") && !strings.Contains(after, "aH") {
					scripts = append(scripts, script, "bw ar "+script)
				}
			}
		}
	}
	for name, layer := range map[string]func(a, b net.Conn) (net.Conn, net.Conn){
		"tcp": func(a, b net.Conn) (net.Conn, net.Conn) { return a, b },
		"tls": func(a, b net.Conn) (net.Conn, net.Conn) {
			a, b = overTLS(a, b)
			go a.(*tls.Conn).Handshake() //nolint:errcheck // the other end sees a failure too
			check(t, b.(*tls.Conn).Handshake())
			return a, b
		},
	} {
		for i, script := range scripts {
			if (testing.Short() || name == "tls") && i%7 > 0 {
				continue
			}
			t.Run(name+" "+script, func(t *testing.T) {
				t.Parallel()
				rawA, rawB := narrowTCP(t)
				want := play(t, script, rawA.(halfCloser), rawB.(halfCloser))
				rawA, rawB = layer(narrowTCP(t))
				a, b := wrap(rawA, rawB)
				for i, got := range play(t, script, a, b) {
					if want[i].err == nil {
						require.NoError(t, got.err, "end %d, after %d bytes", i, len(got.text))
						require.True(t, bytes.Equal(want[i].text, got.text), "end %d has %d bytes of %d", i, len(got.text), len(want[i].text))
					}
				}
			})
		}
	}
}

func TestWritingToAClosedPeerFails(t *testing.T) {
	a, b := wrap(narrowTCP(t))
	defer b.Close()
	check(t, a.Close())
	assert.Eventually(t, func() bool { return second(b.Write(noise(200))) != nil }, time.Minute, time.Millisecond)
}

func TestWriteOverTLSCanBeRetried(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := wrap(overTLS(net.Pipe()))
		go b.Read(make([]byte, 1)) //nolint:errcheck // it is there for the handshake
		must(a.Write([]byte("x")))
		text := noise(100_000)
		check(t, a.SetWriteDeadline(time.Now().Add(time.Second)))
		n, err := a.Write(text)
		require.ErrorIs(t, err, os.ErrDeadlineExceeded)
		require.Less(t, n, len(text), "the backlog has no bound")

		// What the count promises arrives with no further call.
		got := make([]byte, len(text))
		must(io.ReadFull(b, got[:n]))
		go func() {
			check(t, a.SetWriteDeadline(time.Now().Add(time.Second)))
			must(a.Write(text[n:]))
		}()
		must(io.ReadFull(b, got[n:]))
		assert.True(t, bytes.Equal(text, got))
		a.Close()
		b.Close()
		time.Sleep(time.Minute)
	})
}

func TestCloseOverTLSKeepsItsSecond(t *testing.T) {
	for _, stuck := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			a, b := wrap(overTLS(net.Pipe()))
			go b.Read(make([]byte, 1)) //nolint:errcheck // it is there for the handshake
			must(a.Write([]byte("x")))
			if stuck {
				check(t, a.SetWriteDeadline(time.Now().Add(time.Second)))
				require.ErrorIs(t, second(a.Write(story)), os.ErrDeadlineExceeded)
			} else {
				go b.Read(make([]byte, 1)) //nolint:errcheck // it takes the stream's end, but not TLS's
			}
			start := time.Now() // on synctest's clock
			err := a.Close()
			assert.Less(t, time.Since(start), 1010*time.Millisecond)
			assert.Equal(t, stuck, err != nil, "the error is %v", err)
			time.Sleep(time.Minute)
		})
	}
}

func TestTimeOutInATLSHandshakeIsNoTimeOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, b := wrap(overTLS(net.Pipe()))
		check(t, b.SetReadDeadline(time.Now().Add(time.Second)))
		_, err := b.Read(make([]byte, 1))
		assert.ErrorContains(t, err, "cannot be used")
		assert.False(t, os.IsTimeout(err))
		assert.NotErrorIs(t, err, os.ErrDeadlineExceeded)
	})
}

// slowModel takes a while for each symbol, on synctest's clock.
var slowModel = occ.WithModel(fakeModel{predict: func(int) ([]uint32, error) {
	time.Sleep(20 * time.Microsecond)
	return zeros, nil
}})

func TestLongWriteSendsEarlyAndKeepsItsDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		raw, peer := net.Pipe()
		c, text, start := must(occ.NewConn(raw, slowModel)), prose(200_000), time.Now()
		stream := make(chan []byte)
		go func() {
			first := make([]byte, 1)
			must(peer.Read(first))
			assert.Less(t, time.Since(start), 250*time.Millisecond)
			stream <- append(first, must(io.ReadAll(peer))...)
		}()
		check(t, c.SetWriteDeadline(start.Add(time.Second)))
		n, err := c.Write(text)
		assert.ErrorIs(t, err, os.ErrDeadlineExceeded)
		assert.Less(t, time.Since(start), 1100*time.Millisecond)
		check(t, c.Close())
		assert.Equal(t, text[:n], must(decompress(<-stream, slowModel)))
	})
}

func TestSocketThatKeepsMessagesApart(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("unixpacket is Linux's")
	}
	a, b := wrap(connect(listen(t, "unixpacket")))
	defer b.Close()
	text := append(prose(13_000), noise(20_000)...)
	must(a.Write(text))
	check(t, a.Close())
	assert.Equal(t, text, must(io.ReadAll(b)))
}

func TestEachConnectionHasItsOwnGuessFunc(t *testing.T) {
	l := must(occ.NewListener(listen(t, "tcp"), occ.WithGuessFunc(func(occ.Span) { t.Error("the listener's function was called") })))
	var guesses [2]int64
	var ends [2]*occ.Conn
	for i := range ends {
		raw, accepted := connect(l)
		ends[i] = accepted.(*occ.Conn)
		ends[i].SetGuessFunc(func(occ.Span) { guesses[i]++ })
		c := must(occ.NewConn(raw, occ.WithAlpha(0.1*float64(i+1))))
		must(c.Write(story))
		check(t, c.Close())
	}
	for i, c := range ends {
		must(io.ReadAll(c))
		_, received := c.Stats()
		assert.Positive(t, guesses[i])
		assert.Equal(t, received.Guesses, guesses[i])
		c.Close()
	}
}
