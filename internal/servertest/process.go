//go:build servers

package servertest

import (
	"net"
	"os/exec"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// startTimeout is generous, because the machine may be busy with other tests.
const startTimeout = 30 * time.Second

// start runs a server until the test ends or kill is called. It returns once the
// server has printed readyWord.
func start(t testing.TB, server *exec.Cmd, readyWord string) (kill func()) {
	t.Helper()
	log := newLog(readyWord)
	server.Stdout, server.Stderr = log, log
	require.NoError(t, server.Start())
	exited := make(chan struct{})
	go func() {
		_ = server.Wait() // it is killed, or else its log has the cause
		close(exited)
	}()
	kill = func() {
		_ = server.Process.Kill() // it may have exited already
		<-exited
	}
	t.Cleanup(kill)

	select {
	case <-log.ready:
	case <-exited:
		t.Fatalf("%s exited:\n%s", server.Path, log)
	case <-time.After(startTimeout):
		t.Fatalf("%s did not start in %v:\n%s", server.Path, startTimeout, log)
	}
	return kill
}

// freeAddress returns a loopback address on which nothing listens.
func freeAddress(t testing.TB) *net.TCPAddr {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer listener.Close()
	return listener.Addr().(*net.TCPAddr)
}
