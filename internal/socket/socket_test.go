package socket

import (
	"io"
	"net"
	"os"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A fakeTCP is one end of a pipe that passes for a socket, and notes when it is closed.
type fakeTCP struct {
	net.Conn
	closed chan time.Time
}

func (fakeTCP) LocalAddr() net.Addr { return &net.TCPAddr{} }

func (c fakeTCP) Close() error {
	c.closed <- time.Now()
	return c.Conn.Close()
}

type fakeHalfCloser struct{ fakeTCP }

func (fakeHalfCloser) CloseWrite() error { return nil }

func TestBytesGoOutAfterAFlushHasTimedOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conn, peer := net.Pipe()
		s, start := New(conn), time.Now()
		require.NoError(t, s.SetWriteDeadline(start.Add(time.Second)))
		_, _ = s.Write(make([]byte, maxWrite+1))
		require.ErrorIs(t, s.Flush(), os.ErrDeadlineExceeded)
		assert.Equal(t, time.Second, time.Since(start))
		assert.True(t, s.Pending())
		for _, want := range []int{maxWrite, 1} {
			n, _ := peer.Read(make([]byte, 2*maxWrite))
			assert.Equal(t, want, n)
		}
		synctest.Wait()
		assert.False(t, s.Pending())
	})
}

func TestAChangedDeadlineReachesAPendingFlush(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conn, peer := net.Pipe()
		defer peer.Close()
		s, start := New(conn), time.Now()
		_, _ = s.Write([]byte("x"))
		time.AfterFunc(time.Minute, func() { _ = s.SetWriteDeadline(time.Now().Add(time.Second)) })
		require.ErrorIs(t, s.Flush(), os.ErrDeadlineExceeded)
		assert.Equal(t, 61*time.Second, time.Since(start))
	})
}

func TestAFailureOfSendIsPendingUntilItIsReported(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conn, peer := net.Pipe()
		peer.Close()
		s := New(conn)
		_, _ = s.Write([]byte("x"))
		s.Send()
		synctest.Wait()
		assert.True(t, s.Pending())
		assert.ErrorIs(t, s.Flush(), io.ErrClosedPipe)
		assert.False(t, s.Pending())
	})
}

func TestReadDeadlineExpiresWithNoRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conn, _ := net.Pipe()
		s := New(conn)
		require.NoError(t, s.SetReadDeadline(time.Now().Add(time.Second)))
		assert.NoError(t, s.ReadExpired())
		time.Sleep(time.Second)
		assert.ErrorIs(t, s.ReadExpired(), os.ErrDeadlineExceeded)
		require.NoError(t, s.SetReadDeadline(time.Time{}))
		assert.NoError(t, s.ReadExpired())
	})
}

func TestCloseWaitsASecondForAStuckPeer(t *testing.T) {
	for _, text := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			conn, _ := net.Pipe()
			s, start := New(conn), time.Now()
			_, _ = s.Write([]byte("x"))
			err := s.Close(Ending{Orderly: true, Text: text})
			assert.Equal(t, text, err != nil, "the error is %v", err)
			assert.Equal(t, closeWait, time.Since(start))
		})
	}
}

func TestHowLongASocketLingers(t *testing.T) {
	const never, unknown = time.Hour, -1
	const end, text, hangUp = "e", "t", ""
	for name, c := range map[string]struct {
		acknowledged time.Duration // when the peer has all the bytes
		at           time.Duration // when it acts
		action       string
		halfCloser   bool
		linger       *time.Duration
		want, slack  time.Duration // the slack allows for polling
	}{
		"a silent peer":               {at: never, want: QuietLinger},
		"a slow peer":                 {acknowledged: 30 * time.Second, at: never, want: 30*time.Second + QuietLinger, slack: lastPoll},
		"a dead peer":                 {acknowledged: never, at: never, want: maxLinger},
		"a wrapped socket":            {acknowledged: unknown, at: never, want: blindLinger},
		"the peer hangs up":           {acknowledged: never, at: time.Second, action: hangUp, want: time.Second},
		"its stream ends":             {acknowledged: unknown, at: time.Second, action: end, want: time.Second + trailerWait},
		"it ends, and may half-close": {acknowledged: unknown, at: time.Second, action: end, halfCloser: true, want: time.Second + QuietLinger},
		"it ends, and is slow":        {acknowledged: 20 * time.Second, at: time.Second, action: end, want: 20 * time.Second, slack: lastPoll},
		"it writes":                   {at: 1500 * time.Millisecond, action: text, want: 1500 * time.Millisecond},
		"it writes after its end":     {at: time.Second, action: end + text, want: time.Second},
		"it writes, and never reads":  {acknowledged: never, at: time.Second, action: text, want: time.Second + closeWait},
		"no lingering":                {acknowledged: never, at: never, linger: new(time.Duration(0))},
		"a shorter wait":              {acknowledged: unknown, at: never, linger: new(3 * time.Second), want: 3 * time.Second},
		"a longer wait":               {acknowledged: unknown, at: never, linger: new(30 * time.Minute), want: 30 * time.Minute},
	} {
		synctest.Test(t, func(t *testing.T) {
			pipe, peer := net.Pipe()
			fake, start := fakeTCP{pipe, make(chan time.Time, 1)}, time.Now()
			var conn net.Conn = fake
			if c.halfCloser {
				conn = fakeHalfCloser{fake}
			}
			s := New(conn)
			s.unacknowledged = func(net.Conn) (int, bool) {
				if time.Since(start) < c.acknowledged {
					return 1, true
				}
				return 0, c.acknowledged != unknown
			}
			var received atomic.Int64
			go func() {
				n, _ := io.Copy(io.Discard, peer)
				received.Store(n)
			}()
			defer time.AfterFunc(c.at, func() {
				if c.action == hangUp {
					peer.Close()
				}
				_, _ = io.WriteString(peer, c.action)
			}).Stop()

			_, _ = s.Write([]byte("bye"))
			require.NoError(t, s.Close(Ending{Orderly: true, Text: true, Linger: c.linger, AwaitEnd: func() bool {
				b := make([]byte, 1)
				_ = conn.SetReadDeadline(time.Time{})
				_, _ = conn.Read(b)
				return string(b) == text
			}}), name)
			assert.LessOrEqual(t, time.Since(start), quickClose, name)
			assert.InDelta(t, c.want.Seconds(), (<-fake.closed).Sub(start).Seconds(), c.slack.Seconds(), name)
			synctest.Wait()
			assert.EqualValues(t, 3, received.Load(), name)
		})
	}
}

func TestLinuxKnowsTheSendQueueUnlessTheSocketIsWrapped(t *testing.T) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer l.Close()
	conn, err := net.Dial("tcp", l.Addr().String())
	require.NoError(t, err)
	defer conn.Close()
	_, known := unacknowledged(struct{ net.Conn }{conn})
	assert.False(t, known)
	_, known = unacknowledged(conn)
	assert.Equal(t, runtime.GOOS == "linux", known)
}
