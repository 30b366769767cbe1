package occ_test

import (
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/net/netutil"

	"github.com/occ/occ"
	"github.com/occ/occ/predictor/blend"
	"github.com/occ/occ/predictor/ngram"
)

func TestHeaderReturnsWhileAnotherGoroutineReads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := wrap(net.Pipe())
		go io.Copy(io.Discard, b) //nolint:errcheck // it ends when b is closed
		synctest.Wait()
		header := make(chan occ.Header)
		go func() { header <- must(b.Header()) }()
		synctest.Wait()
		must(a.Write(story))
		assert.Equal(t, "blend", (<-header).Model.Name)
		a.Close()
		b.Close()
	})
}

func TestAPassedReadDeadlineStopsDecoding(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		raw, peer := net.Pipe()
		text := prose(3000)
		go peer.Write(compress(t, text, slowModel)) //nolint:errcheck // a failure shows in the reader
		c, got := must(occ.NewConn(raw, slowModel)), make([]byte, len(text))

		start := time.Now() // the one frame takes 60 ms to decode
		check(t, c.SetReadDeadline(start.Add(10*time.Millisecond)))
		require.ErrorIs(t, second(c.Read(got)), os.ErrDeadlineExceeded)
		assert.Less(t, time.Since(start), 11*time.Millisecond)

		check(t, c.SetReadDeadline(time.Time{}))
		must(c.Read(got[:1]))
		check(t, c.SetReadDeadline(time.Now()))
		require.ErrorIs(t, second(c.Read(got[1:])), os.ErrDeadlineExceeded, "with text that is already decoded")
		check(t, c.SetReadDeadline(time.Time{}))
		must(io.ReadFull(c, got[1:]))
		assert.Equal(t, text, got)
	})
}

func TestTheMemoryCapHoldsWhateverThePeerWritesWith(t *testing.T) {
	small, old, wrapped := occ.WithMemory(256<<10), occ.WithModel(ngram.Default()), occ.WithModel(plainModel{blend.Default()})
	for name, c := range map[string]struct {
		peer   occ.Option
		own    []occ.Option
		want   error
		answer string
	}{
		"ngram":                       {old, []occ.Option{small}, occ.ErrTooLarge, "blend"},
		"wrapped ngram":               {occ.WithModel(plainModel{ngram.Default()}), []occ.Option{small}, occ.ErrTooLarge, "blend"},
		"wrapped blend":               {wrapped, []occ.Option{small}, occ.ErrTooLarge, "blend"},
		"wrapped blend, and blend":    {wrapped, []occ.Option{small, occ.WithModel(blend.Default())}, occ.ErrTooLarge, "blend"},
		"ngram with no cap":           {old, nil, nil, "ngram"},
		"ngram within the cap":        {old, []occ.Option{occ.WithMemory(64 << 20)}, nil, "ngram"},
		"ngram, which the user chose": {old, []occ.Option{small, old}, nil, "ngram"},
	} {
		rawPeer, raw := connect(listen(t, "tcp"))
		peer, end := must(occ.NewConn(rawPeer, c.peer)), must(occ.NewConn(raw, c.own...))
		must(peer.Write(story))
		assert.ErrorIs(t, second(end.Read(make([]byte, 1))), c.want, name)
		must(end.Write(story))
		assert.Equal(t, c.answer, must(peer.Header()).Model.Name, name)
		peer.Close()
		end.Close()
	}
}

func TestAServerAnswersWithinTheClientsCap(t *testing.T) {
	l := must(occ.NewListener(listen(t, "tcp")))
	for _, answers := range []bool{true, false} {
		raw, server := connect(l)
		client, want := must(occ.NewConn(raw, occ.WithMemory(256<<10))), ""
		if answers {
			must(client.Write(story))
			must(io.CopyN(server, server, int64(len(story))))
			want = string(story)
		}
		check(t, server.Close())
		assert.Equal(t, want, string(must(io.ReadAll(client))))
		client.Close()
	}
}

// An opaque hides all methods of a socket but those of net.Conn, as middleware often does.
type opaque struct{ net.Conn }

// awaitClosed waits far longer than closing should take, and less than a socket lingers blindly.
func awaitClosed(t *testing.T, raw net.Conn) {
	t.Helper()
	require.Eventually(t, func() bool { return errors.Is(raw.SetWriteDeadline(time.Time{}), net.ErrClosed) }, 30*time.Second, time.Millisecond)
}

func TestAWriteAfterThePeersCloseMakesTheNextOneFail(t *testing.T) {
	for name, layer := range map[string]func(a, b net.Conn) (net.Conn, net.Conn){
		"tcp":     func(a, b net.Conn) (net.Conn, net.Conn) { return a, b },
		"wrapped": func(a, b net.Conn) (net.Conn, net.Conn) { return opaque{a}, opaque{b} },
		"tls":     overTLS,
	} {
		rawA, rawB := connect(listen(t, "tcp"))
		a, b := wrap(layer(rawA, rawB))
		go a.Write([]byte("x")) //nolint:errcheck // a failure shows in the reader
		must(b.Read(make([]byte, 1)))
		check(t, b.Close())
		assert.Empty(t, must(io.ReadAll(a)), name)
		must(a.Write([]byte("lost\n")))
		awaitClosed(t, rawB)
		// An empty write sends nothing, and fails once the reset has arrived.
		require.Eventually(t, func() bool { return second(rawA.Write(nil)) != nil }, 30*time.Second, time.Millisecond, name)
		assert.Error(t, second(a.Write([]byte("lost\n"))), name)
		a.Close()
	}
}

func TestWrappedSocketsCloseOnceBothStreamsHaveEnded(t *testing.T) {
	for _, script := range []string{"aC bC", "aw br bw ar aC bC", "aw aC br bC", "aw aH br bw bC ar aC", "aw bw aC bC"} {
		t.Run(script, func(t *testing.T) {
			t.Parallel()
			rawA, rawB := connect(listen(t, "tcp"))
			a, b := wrap(opaque{rawA}, opaque{rawB})
			play(t, script, a, b)
			awaitClosed(t, rawA)
			awaitClosed(t, rawB)
		})
	}
}

func TestALimitedListenerAcceptsAgainAfterClose(t *testing.T) {
	inner := listen(t, "tcp")
	check(t, inner.(*net.TCPListener).SetDeadline(time.Now().Add(30*time.Second)))
	l := must(occ.NewListener(netutil.LimitListener(inner, 1)))
	for range 3 {
		raw, server := connect(l)
		client := must(occ.NewConn(opaque{raw}))
		must(client.Write(story))
		check(t, client.Close())
		assert.Equal(t, story, must(io.ReadAll(server)))
		check(t, server.Close())
	}
}

func TestLingerLimitsTheWaitForASilentPeer(t *testing.T) {
	for _, d := range []time.Duration{0, 50 * time.Millisecond} {
		raw, peer := connect(listen(t, "tcp"))
		c := must(occ.NewConn(opaque{raw}, occ.WithLinger(d), occ.WithDelay(time.Hour)))
		must(c.Write(story))
		check(t, c.Close())
		awaitClosed(t, raw)
		assert.Equal(t, story, must(io.ReadAll(must(occ.NewReader(peer)))))
		peer.Close()
	}
}
