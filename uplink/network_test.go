package uplink_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/occ/occ/internal/udptest"
	"github.com/occ/occ/uplink"
	"github.com/occ/occ/uplink/psk"
)

const patience = 2 * time.Minute

var testKey = psk.Key([]byte("0123456789abcdef"))

// leakFree returns a context for a test that must leave no goroutine behind.
func leakFree(t *testing.T) context.Context {
	before := goleak.IgnoreCurrent()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(func() {
		cancel()
		goleak.VerifyNone(t, before)
	})
	return ctx
}

func logText(lines int) string {
	var text strings.Builder
	for i := range lines {
		fmt.Fprintf(&text, "%d,%d.%d\n", 1700000000+60*i, 20+i/100, i*i%997)
	}
	return text.String()
}

// An inbox holds the text of each sender.
type inbox struct {
	mu   sync.Mutex
	text map[string]string
}

func (in *inbox) deliver(_ context.Context, name string, messages []uplink.Message) error {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.text == nil {
		in.text = map[string]string{}
	}
	for _, m := range messages {
		in.text[name] += string(m.Data)
	}
	return nil
}

func (in *inbox) of(name string) string {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.text[name]
}

// serve runs a collector on conn until stop is called or the test ends.
func serve(t testing.TB, conn net.PacketConn, c uplink.Config, fleet uplink.Fleet) (stop func()) {
	collector, err := uplink.NewCollector(c, fleet)
	require.NoError(t, err)
	served := make(chan error)
	go func() { served <- collector.Serve(context.Background(), conn) }()
	stop = sync.OnceFunc(func() {
		require.NoError(t, errors.Join(collector.Close(), <-served))
	})
	t.Cleanup(stop)
	return stop
}

// run runs a sender until stop is called or the test ends.
func run(t testing.TB, address string, c uplink.Config, link uplink.Link) (s *uplink.Sender, stop func()) {
	s, err := uplink.NewSender(c)
	require.NoError(t, err)
	ran := make(chan error)
	go func() { ran <- s.RunUDP(context.Background(), address, link) }()
	stop = sync.OnceFunc(func() { require.NoError(t, errors.Join(s.Close(), <-ran)) })
	t.Cleanup(stop)
	return s, stop
}

func write(t testing.TB, s *uplink.Sender, text string) {
	w := uplink.NewLineWriter(s)
	_, err := io.WriteString(w, text)
	require.NoError(t, errors.Join(err, w.Close()))
}

func TestTextArrivesWholeThroughLossNewPortsAndRestarts(t *testing.T) {
	for name, security := range map[string]uplink.Security{"plain": nil, "key": testKey} {
		t.Run(name, func(t *testing.T) {
			ctx, text := leakFree(t), logText(900)
			var in inbox
			config, fleet := uplink.Config{Store: uplink.NewMemoryStore()}, uplink.Fleet{Deliver: in.deliver, Security: security}
			relay := udptest.NewRelay(t, nil, udptest.Path{Loss: 0.1, PortEvery: 7, Seed: 3})
			s, _ := run(t, relay.Address(), uplink.Config{Name: "pump"}, uplink.Link{Size: 200, Security: security})
			for part := range slices.Chunk([]byte(text), len(text)/3+1) {
				conn := udptest.Listen(t)
				stop := serve(t, conn, config, fleet)
				relay.Redirect(conn.LocalAddr())
				write(t, s, string(part))
				require.NoError(t, s.Wait(ctx))
				relay.Redirect(nil)
				stop()
			}
			require.Equal(t, text, in.of("pump"))
			require.LessOrEqual(t, relay.Traffic().Largest, 200)
		})
	}
}

// A refusingConn fails as a socket does while the port is closed.
type refusingConn struct {
	net.Conn
	refusals int
}

func (c *refusingConn) Write(p []byte) (int, error) {
	if c.refusals--; c.refusals >= 0 {
		return 0, errors.New("connection refused")
	}
	return c.Conn.Write(p)
}

func TestRunRidesOutErrorsAndEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(leakFree(t))
	var in inbox
	listener := udptest.Listen(t)
	serve(t, listener, uplink.Config{}, uplink.Fleet{Deliver: in.deliver})
	conn, err := net.Dial("udp", listener.LocalAddr().String())
	require.NoError(t, err)
	s, err := uplink.NewSender(uplink.Config{})
	require.NoError(t, err)
	defer s.Close()
	var reports []string
	link := uplink.Link{Name: "pump", Report: func(err error) { reports = append(reports, err.Error()) }}
	ran := make(chan error)
	go func() { ran <- s.Run(ctx, &refusingConn{conn, 2}, link) }()
	write(t, s, "one\n")
	require.NoError(t, s.Wait(ctx))
	require.Equal(t, "one\n", in.of("pump"))
	require.ErrorContains(t, s.RunUDP(ctx, listener.LocalAddr().String(), link), "already running")

	cancel()
	require.ErrorIs(t, <-ran, context.Canceled)
	require.Equal(t, "occ: connection refused", reports[0])
	require.NotContains(t, reports[1:], reports[0])
	write(t, s, "two\n")
	require.ErrorContains(t, s.Wait(t.Context()), "1 messages are unconfirmed")
}

func TestASenderKeepsItsMadeUpNameAndItsCheck(t *testing.T) {
	ctx, listener := leakFree(t), udptest.Listen(t)
	var in inbox
	stopServing := serve(t, listener, uplink.Config{}, uplink.Fleet{Deliver: in.deliver})
	config, line := uplink.Config{Store: uplink.NewMemoryStore()}, "2026-01-01,21.5\n"
	var sizes []int64
	for range 3 {
		s, stop := run(t, listener.LocalAddr().String(), config, uplink.Link{})
		write(t, s, line)
		require.NoError(t, s.Wait(ctx))
		stats := s.Stats()
		sizes = append(sizes, stats.Compressed/stats.Datagrams)
		stop()
	}
	stopServing()
	require.Len(t, in.text, 1)
	for name, text := range in.text {
		require.Regexp(t, "^[a-z2-7]{8}$", name)
		require.Equal(t, strings.Repeat(line, 3), text)
	}
	require.Less(t, sizes[2], int64(11), "a later run has begun a new epoch")
	require.Greater(t, sizes[2], int64(2+4), "the check is short")
}

func TestAWriterWaitsForRoomInTheBacklog(t *testing.T) {
	ctx, listener, text := leakFree(t), udptest.Listen(t), logText(1000)
	var in inbox
	serve(t, listener, uplink.Config{}, uplink.Fleet{Deliver: in.deliver})
	s, _ := run(t, listener.LocalAddr().String(), uplink.Config{Name: "pump", MaxBacklog: 500, Every: time.Hour}, uplink.Link{})
	write(t, s, "start\n")
	require.NoError(t, s.Wait(ctx))
	write(t, s, text)
	require.NoError(t, s.Wait(ctx))
	require.Equal(t, "start\n"+text, in.of("pump"))
}

func TestOneWayNeedsNoReply(t *testing.T) {
	ctx, listener, text := leakFree(t), udptest.Listen(t), logText(500)
	var in inbox
	serve(t, listener, uplink.Config{}, uplink.Fleet{Deliver: in.deliver})
	relay := udptest.NewRelay(t, listener.LocalAddr(), udptest.Path{})
	s, stop := run(t, relay.Address(), uplink.Config{Name: "pump", OneWay: 4}, uplink.Link{Size: 200})
	write(t, s, text)
	require.NoError(t, s.Wait(ctx))
	stop()
	require.Eventually(t, func() bool { return in.of("pump") == text }, patience, time.Millisecond)
	require.Zero(t, relay.Traffic().Replies)
}

func TestOneWayWaitsForAMissingNetwork(t *testing.T) {
	ctx, listener := leakFree(t), udptest.Listen(t)
	var in inbox
	serve(t, listener, uplink.Config{}, uplink.Fleet{Deliver: in.deliver})
	conn, err := net.Dial("udp", listener.LocalAddr().String())
	require.NoError(t, err)
	s, err := uplink.NewSender(uplink.Config{Name: "pump", OneWay: 4})
	require.NoError(t, err)
	defer s.Close()
	failing, ran := &refusingConn{conn, 2}, make(chan error)
	go func() { ran <- s.Run(ctx, failing, uplink.Link{}) }()
	write(t, s, "one\n")
	require.NoError(t, s.Wait(ctx))
	require.NoError(t, errors.Join(s.Close(), <-ran))
	require.Negative(t, failing.refusals, "no packet has left")
	require.Eventually(t, func() bool { return in.of("pump") == "one\n" }, patience, time.Millisecond)
}

func TestRunRefusesBadSettings(t *testing.T) {
	address := udptest.Listen(t).LocalAddr().String()
	for want, c := range map[string]struct {
		address string
		link    uplink.Link
	}{
		"HOST:PORT":         {"127.0.0.1", uplink.Link{}},
		"control character": {address, uplink.Link{Name: "a\nb"}},
		"from 17 to 1472":   {address, uplink.Link{Name: "pump", Size: 16}},
		"from 45 to 1472":   {address, uplink.Link{Size: 1500, Security: testKey}},
	} {
		s, err := uplink.NewSender(uplink.Config{})
		require.NoError(t, err)
		write(t, s, "one\n")
		require.ErrorContains(t, s.RunUDP(t.Context(), c.address, c.link), want)
		require.ErrorContains(t, s.Wait(t.Context()), want)
		require.NoError(t, s.Close())
	}
}

func TestLineWriterMakesAMessageOfEachLine(t *testing.T) {
	long := strings.Repeat("x", uplink.MaxMessage)
	want := []string{"a\r\n", "\n", long[1:] + "\n", long, "x\n", "b\n", "no end"}
	text := []byte(strings.Join(want, ""))
	for _, chunk := range []int{len(text), 5, uplink.MaxMessage} {
		s, err := uplink.NewSender(uplink.Config{})
		require.NoError(t, err)
		w := uplink.NewLineWriter(s)
		for part := range slices.Chunk(text, chunk) {
			if n, err := w.Write(part); n != len(part) || err != nil {
				t.Fatal(n, err)
			}
		}
		require.NoError(t, w.Close())
		_, err = w.Write([]byte("late\n"))
		require.Error(t, err)
		require.Equal(t, want, carry(t, s))
	}
}

func TestLineWriterLosesNothingAtAFullBacklog(t *testing.T) {
	s, err := uplink.NewSender(uplink.Config{MaxBacklog: 200})
	require.NoError(t, err)
	r, err := uplink.NewReceiver(uplink.Config{})
	require.NoError(t, err)
	w, text, full := uplink.NewLineWriter(s), []byte(logText(100)), 0
	var got []string
	for part := range slices.Chunk(text, 333) {
		for len(part) > 0 {
			n, err := w.Write(part)
			if part = part[n:]; err != nil {
				require.ErrorIs(t, err, uplink.ErrBacklog)
				got, full = append(got, carryTo(t, s, r)...), full+1
			}
		}
	}
	require.Positive(t, full)
	require.True(t, bytes.Equal(text, []byte(strings.Join(append(got, carryTo(t, s, r)...), ""))))
}

// carry returns the messages that a sender holds.
func carry(t *testing.T, s *uplink.Sender) []string {
	r, err := uplink.NewReceiver(uplink.Config{})
	require.NoError(t, err)
	return carryTo(t, s, r)
}

func carryTo(t *testing.T, s *uplink.Sender, r *uplink.Receiver) (texts []string) {
	for _, d := range datagramsOf(t, s) {
		_, err := r.Receive(d, func(messages []uplink.Message) error {
			for _, m := range messages {
				texts = append(texts, string(m.Data))
			}
			return nil
		})
		require.NoError(t, err)
	}
	return texts
}

// datagramsOf returns all that a sender has to send, and takes it to have arrived.
func datagramsOf(t testing.TB, s *uplink.Sender) [][]byte {
	datagrams, err := s.NextBatch(time.Now(), 1200, 1<<20)
	require.NoError(t, errors.Join(err, s.Confirm()))
	return datagrams
}

func TestABudgetPaysForEveryByteOnTheWire(t *testing.T) {
	const perSecond, size, handshake = 3000, 200, 600
	for _, security := range []uplink.Security{nil, testKey} {
		ctx, listener, text := leakFree(t), udptest.Listen(t), logText(600)
		var in inbox
		serve(t, listener, uplink.Config{}, uplink.Fleet{Deliver: in.deliver, Security: security})
		relay, start := udptest.NewRelay(t, listener.LocalAddr(), udptest.Path{}), time.Now()
		s, _ := run(t, relay.Address(), uplink.Config{Name: "pump", Budget: &uplink.Budget{Bytes: perSecond, Per: time.Second}}, uplink.Link{Size: size, Security: security})
		write(t, s, text)
		require.NoError(t, s.Wait(ctx))
		require.Equal(t, text, in.of("pump"))
		burst := size + 2*udptest.Headers + 45
		if security != nil {
			burst += handshake
		}
		require.LessOrEqual(t, float64(relay.Traffic().Bytes), perSecond*time.Since(start).Seconds()+float64(burst))
	}
}

func TestThePackageLinksNoDTLSRedisOrHTTP(t *testing.T) {
	deps, err := exec.Command("go", "list", "-deps").Output()
	require.NoError(t, err)
	require.Contains(t, string(deps), "internal/transport")
	require.NotRegexp(t, `pion|redis|net/http|gonum|onnx`, string(deps))
}
