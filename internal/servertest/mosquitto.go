//go:build servers

package servertest

import (
	"crypto/tls"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// Mosquitto starts an MQTT broker that accepts anonymous clients, and returns
// its address. The broker stops when the test ends.
func Mosquitto(t testing.TB) (addr string) { return startMosquitto(t, "") }

// MosquittoTLS is like [Mosquitto], but the broker speaks TLS. The returned
// configuration makes a client trust its certificate.
func MosquittoTLS(t testing.TB) (addr string, client *tls.Config) {
	certFile, keyFile, client := newCertificate(t)
	return startMosquitto(t, fmt.Sprintf("certfile %s\nkeyfile %s\n", certFile, keyFile)), client
}

func startMosquitto(t testing.TB, listenerSettings string) (addr string) {
	t.Helper()
	program, err := exec.LookPath("mosquitto")
	if err != nil { // Debian installs it outside an ordinary user's PATH
		program, err = exec.LookPath("/usr/sbin/mosquitto")
	}
	require.NoError(t, err, "this test needs Mosquitto; on Debian, install the package mosquitto")
	// Started as root, the broker would switch to a user who cannot read the test's files.
	self, err := user.Current()
	require.NoError(t, err)

	free := freeAddress(t)
	config := filepath.Join(t.TempDir(), "mosquitto.conf")
	settings := fmt.Sprintf("user %s\nallow_anonymous true\nmax_queued_messages 0\nlistener %d %s\n%s", self.Username, free.Port, free.IP, listenerSettings)
	require.NoError(t, os.WriteFile(config, []byte(settings), 0o600))

	start(t, exec.Command(program, "-c", config), "running")
	return free.String()
}
