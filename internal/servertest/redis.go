//go:build servers

package servertest

import (
	"os/exec"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
)

// Redis starts Valkey, or else Redis, set to sync every write. It returns the
// address, and a function that kills the server and starts it again on its files.
func Redis(t testing.TB) (addr string, crash func()) {
	t.Helper()
	program, err := exec.LookPath("valkey-server")
	if err != nil {
		program, err = exec.LookPath("redis-server")
	}
	require.NoError(t, err, "this test needs Valkey or Redis; on Debian, install the package redis-server")
	free, dir := freeAddress(t), t.TempDir()
	run := func() (kill func()) {
		return start(t, exec.Command(program, "--bind", free.IP.String(), "--port", strconv.Itoa(free.Port),
			"--dir", dir, "--save", "", "--appendonly", "yes", "--appendfsync", "always"), "Ready to accept")
	}
	kill := run()
	return free.String(), func() {
		kill()
		kill = run()
	}
}
