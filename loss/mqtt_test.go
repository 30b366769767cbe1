//go:build servers

package loss_test

import (
	"io"
	"net"
	"net/url"
	"strings"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/servertest"
	"github.com/occ/occ/loss"
)

func wait(t *testing.T, token mqtt.Token) {
	t.Helper()
	require.True(t, token.WaitTimeout(time.Minute))
	require.NoError(t, token.Error())
}

// lossyClient connects to a broker through a pair of Conns, as a proxy on each side of a link would.
func lossyClient(t *testing.T, broker string) mqtt.Client {
	lossy := occ.WithLoss(must(loss.Within("temp=2")))
	client := mqtt.NewClient(mqtt.NewClientOptions().AddBroker(broker).SetAutoReconnect(false).
		SetCustomOpenConnectionFn(func(*url.URL, mqtt.ClientOptions) (net.Conn, error) {
			near, far := net.Pipe()
			relay(must(occ.NewConn(far, lossy)), must(net.Dial("tcp", broker)))
			return occ.NewConn(near, lossy)
		}))
	wait(t, client.Connect())
	t.Cleanup(func() { client.Disconnect(0) })
	return client
}

func TestServerBeneathMQTT(t *testing.T) {
	broker := servertest.Mosquitto(t)
	direct := mqtt.NewClient(mqtt.NewClientOptions().AddBroker(broker))
	wait(t, direct.Connect())
	defer direct.Disconnect(0)

	// Each line is a message with no line break, so a bare reading ends it. A topic may look like a reading too.
	const topic = "site/ temp=21.37 /a"
	for _, route := range [][2]mqtt.Client{{lossyClient(t, broker), direct}, {direct, lossyClient(t, broker)}} {
		publisher, subscriber := route[0], route[1]
		received := make(chan string, 1000)
		wait(t, subscriber.Subscribe(topic, 1, func(_ mqtt.Client, m mqtt.Message) { received <- string(m.Payload()) }))
		for i, text := range bodies(60) {
			var got strings.Builder
			for line := range strings.Lines(text) {
				wait(t, publisher.Publish(topic, byte(i%2), false, strings.TrimSuffix(line, "\n")))
			}
			for range strings.Lines(text) {
				select {
				case message := <-received:
					got.WriteString(message + "\n")
				case <-time.After(time.Minute):
					t.Fatalf("a message is missing after %q", &got)
				}
			}
			checkBody(t, text, got.String())
		}
		wait(t, subscriber.Unsubscribe(topic))
	}
}

// relay copies each way until either connection ends.
func relay(a, b net.Conn) {
	for _, pair := range [][2]net.Conn{{a, b}, {b, a}} {
		go func() {
			_, _ = io.Copy(pair[0], pair[1]) // the test sees a failure as a missing message
			pair[0].Close()
		}()
	}
}
