//go:build servers

package servertest_test

import (
	"crypto/tls"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/stretchr/testify/require"

	"github.com/occ/occ/internal/servertest"
)

func TestServerMosquittoAcceptsClients(t *testing.T) {
	connect := func(url string, config *tls.Config) {
		client := mqtt.NewClient(mqtt.NewClientOptions().AddBroker(url).SetTLSConfig(config))
		token := client.Connect()
		require.True(t, token.WaitTimeout(time.Minute), url)
		require.NoError(t, token.Error(), url)
		client.Disconnect(0)
	}
	connect("tcp://"+servertest.Mosquitto(t), nil)
	addr, config := servertest.MosquittoTLS(t)
	connect("tls://"+addr, config)
}
