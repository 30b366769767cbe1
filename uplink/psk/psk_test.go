package psk

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/dtls/v3/pkg/protocol/handshake"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/occ/occ/internal/transport"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const patience = 30 * time.Second

// keyOf gives every name but "stranger" a key of its own.
func keyOf(name string) []byte {
	if name == "stranger" {
		return nil
	}
	return fmt.Appendf(nil, "%-32s", name)
}

func receive[T any](t *testing.T, c <-chan T) T {
	t.Helper()
	select {
	case v := <-c:
		return v
	case <-time.After(patience):
		t.Fatal("nothing came")
		panic("unreachable")
	}
}

// A network joins clients to a server that answers each datagram with the
// sender's name. A client has a new address for each packet.
type network struct {
	t       *testing.T
	server  atomic.Pointer[server]
	refused chan error

	mu      sync.Mutex
	packets [][]byte // from clients; the index is the port
	owners  []transport.Client
	answers []int // bytes sent back to each port
	drop    func(packet []byte) bool
}

func newNetwork(t *testing.T) *network {
	n := &network{t: t, refused: make(chan error, 10_000), drop: func([]byte) bool { return false }}
	n.restart()
	t.Cleanup(func() { n.server.Load().Close() })
	return n
}

func (n *network) restart() {
	s, err := Keys(keyOf).NewServer(transport.ServerEvents{
		Write: func(packet []byte, to net.Addr) {
			n.mu.Lock()
			port := to.(*net.UDPAddr).Port
			n.answers[port] += len(packet)
			owner, dropped := n.owners[port], n.drop(packet)
			n.mu.Unlock()
			if owner != nil && !dropped {
				owner.Handle(bytes.Clone(packet))
			}
		},
		Datagram: func(name string, _ []byte, reply func([]byte)) { reply([]byte(name)) },
		Refused:  func(_ net.Addr, err error) { n.refused <- err },
	})
	require.NoError(n.t, err)
	if old := n.server.Swap(s.(*server)); old != nil {
		old.Close()
	}
}

func (n *network) send(owner transport.Client, packet []byte) {
	n.mu.Lock()
	port, dropped := len(n.packets), n.drop(packet)
	n.packets, n.owners, n.answers = append(n.packets, bytes.Clone(packet)), append(n.owners, owner), append(n.answers, 0)
	n.mu.Unlock()
	if !dropped {
		n.server.Load().Handle(bytes.Clone(packet), &net.UDPAddr{Port: port})
	}
}

func (n *network) sent() [][]byte {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.packets
}

type testClient struct {
	transport.Client
	replies      chan string
	disconnected chan bool
	spent        atomic.Int64
}

func (n *network) client(name string, key []byte) *testClient {
	c := &testClient{replies: make(chan string, 100), disconnected: make(chan bool, 100)}
	var err error
	c.Client, err = Key(key).NewClient(name, transport.ClientEvents{
		Write:        func(packet []byte) { n.send(c, packet) },
		MayWrite:     func(int, int) bool { return true },
		Spent:        func(size int) { c.spent.Add(int64(size)) },
		Reply:        func(reply []byte) { c.replies <- string(reply) },
		Disconnected: func() { c.disconnected <- true },
	})
	require.NoError(n.t, err)
	n.t.Cleanup(c.Disconnect)
	return c
}

// roundTrip returns the name under which the server took a datagram.
func (c *testClient) roundTrip(t *testing.T) string {
	t.Helper()
	require.NoError(t, c.Connect(t.Context(), patience))
	c.Send([]byte("secret reading"))
	return receive(t, c.replies)
}

func TestNewAddressNeedsNoNewHandshake(t *testing.T) {
	n := newNetwork(t)
	c := n.client("pump", keyOf("pump"))
	const rounds, flights = 5, 2
	for range rounds {
		require.Equal(t, "pump", c.roundTrip(t))
	}
	require.Len(t, n.sent(), flights+rounds)
	flown := len(n.sent()[0]) + len(n.sent()[1])
	require.InDelta(t, flightBytes-10, flown-len("pump"), 10)
	require.Greater(t, c.spent.Load(), int64(flown))
	require.LessOrEqual(t, c.spent.Load(), int64(c.Handshake(0)))
	last := n.sent()[flights+rounds-1]
	require.NotContains(t, string(last), "secret")
	require.Len(t, last, len("secret reading")+c.Overhead())
	// A reply as prompt as these can leave before DTLS has noted the newest address.
	require.Positive(t, n.answers[flights+rounds-2]+n.answers[flights+rounds-1])
}

func TestSenderCannotUseAnotherName(t *testing.T) {
	n := newNetwork(t)
	owner := n.client("pump", keyOf("pump"))
	require.Equal(t, "pump", owner.roundTrip(t))
	for _, name := range []string{"pump", "stranger"} {
		c := n.client(name, keyOf("valve"))
		require.EventuallyWithT(t, func(t *assert.CollectT) {
			require.ErrorContains(t, c.Connect(context.Background(), 20*time.Millisecond), "another key for the name "+name)
		}, patience, time.Millisecond)
	}
	require.ErrorContains(t, receive(t, n.refused), "no key for the name stranger")
	require.Equal(t, "pump", owner.roundTrip(t))
	require.Empty(t, owner.disconnected)
}

func TestSenderLearnsThatTheCollectorRestarted(t *testing.T) {
	n := newNetwork(t)
	c := n.client("pump", keyOf("pump"))
	c.roundTrip(t)
	oldID, _ := findID(n.sent()[2])
	n.restart()
	c.Send([]byte("lost"))
	receive(t, c.disconnected)
	require.Equal(t, "pump", c.roundTrip(t))

	c.Handle(unknownSession(oldID)) // delayed on its way
	require.Equal(t, "pump", c.roundTrip(t))
	require.Empty(t, c.disconnected)
}

func TestHandshakeSurvivesTheLossOfAnyFlight(t *testing.T) {
	for lost := 1; lost <= 4; lost++ {
		n, count := newNetwork(t), 0
		n.drop = func([]byte) bool { count++; return count == lost }
		c := n.client("pump", keyOf("pump"))
		require.NoError(t, c.Connect(t.Context(), 300*time.Millisecond), "flight %d", lost)
		require.Equal(t, "pump", c.roundTrip(t))
	}
}

func TestParkedSessionsComeBackAndRefuseReplays(t *testing.T) {
	n := newNetwork(t)
	s := n.server.Load()
	s.limits[running] = 1
	names := []string{"a", "b", "c"}
	var clients []*testClient
	for _, name := range names {
		clients = append(clients, n.client(name, keyOf(name)))
	}
	for range 3 {
		for i, c := range clients {
			require.Equal(t, names[i], c.roundTrip(t))
		}
	}
	require.Len(t, n.sent(), len(names)*(2+3), "one handshake each")
	require.Equal(t, 2, s.stages[parked].Len())

	n.send(clients[0], n.sent()[2])
	require.Equal(t, "a", clients[0].roundTrip(t))
	s.Close()
	require.Empty(t, clients[0].replies, "the replayed record was answered")
}

func TestBadPacketsGetNoLargerAnswerAndDisturbNoOne(t *testing.T) {
	n := newNetwork(t)
	s := n.server.Load()
	s.limits[handshaking] = 8
	c := n.client("pump", keyOf("pump"))
	c.roundTrip(t)
	genuine := n.sent()
	require.True(t, isHandshake(genuine[0], handshake.TypeClientHello))

	random := rand.New(rand.NewPCG(1, 1))
	for i := range 90 {
		packet := bytes.Clone(genuine[i%len(genuine)])
		packet[random.IntN(len(packet))] ^= 1 << random.IntN(8)
		n.send(nil, packet)
		n.send(nil, packet[:random.IntN(len(packet))])
		require.Equal(t, "pump", c.roundTrip(t))
	}
	s.mu.Lock()
	require.LessOrEqual(t, len(s.byID), 1+8)
	s.mu.Unlock()
	s.Close()
	for port, packet := range n.sent() {
		if port < 2 || n.owners[port] == nil { // the handshake, and the bad packets
			require.LessOrEqual(t, n.answers[port], len(packet))
		}
	}
}

func TestAnswerLargerThanTheRequestIsDropped(t *testing.T) {
	written := 0
	c := &session{pipe: newPipe(nil), server: &server{events: transport.ServerEvents{Write: func(p []byte, _ net.Addr) { written += len(p) }}}}
	c.put(make([]byte, 100), nowhere)
	c.write(make([]byte, 60), nowhere)
	c.write(make([]byte, 60), nowhere)
	require.Equal(t, 60, written)
}

func TestShortKeyIsRefused(t *testing.T) {
	_, err := Key([]byte("password")).NewClient("pump", transport.ClientEvents{})
	require.ErrorContains(t, err, "at least 16")
	_, err = Key(nil).NewServer(transport.ServerEvents{})
	require.ErrorContains(t, err, "at least 16")
}
