//go:build unix

package main

import (
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/occ/occ/internal/udptest"
)

// listen starts a collector on a free loopback port.
func listen(t *testing.T, args ...string) (*process, *net.UDPAddr) {
	t.Helper()
	p := start(t, nil, append([]string{"receive", "--listen", "127.0.0.1:0"}, args...)...)
	t.Cleanup(func() { p.kill(os.Kill) })
	line, _ := p.stderr.ReadString('\n')
	address, err := net.ResolveUDPAddr("udp", strings.TrimSpace(strings.TrimPrefix(line, "occ: listening on ")))
	require.NoError(t, err, line)
	return p, address
}

// kill signals the process, and returns what is left of its standard error.
func (p *process) kill(signal os.Signal) string {
	_ = p.Process.Signal(signal)
	text, _ := io.ReadAll(p.stderr)
	_ = p.Wait()
	return string(text)
}

// sendTo runs a sender to the end of a text.
func sendTo(t *testing.T, address, text string, args ...string) (stderr string, err error) {
	t.Helper()
	p := start(t, nil, append([]string{"send", "--to", address}, args...)...)
	_, _ = io.WriteString(p.stdin, text) // it fails if the flags are refused
	_ = p.stdin.Close()
	output, _ := io.ReadAll(p.stderr)
	return string(output), p.Wait()
}

func mustSend(t *testing.T, address, text string, args ...string) {
	t.Helper()
	stderr, err := sendTo(t, address, text, args...)
	require.NoError(t, err, stderr)
}

func TestLinesPassALossyRelayAndAKilledCollector(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	key := filepath.Join(dir, "key")
	require.NoError(t, exec.Command("occ", "key", "--name", "pump", key).Run())
	info, err := os.Stat(key)
	require.NoError(t, err)
	require.Equal(t, os.FileMode(0o600), info.Mode())

	relay := udptest.NewRelay(t, nil, udptest.Path{Loss: 0.1, PortEvery: 7, Seed: 3})
	sender := start(t, nil, "send", "--to", relay.Address(), "--key", key, "--size", "200", "--every", "10ms")
	for round := range 2 {
		collector, address := listen(t, "--key", key, "--state", filepath.Join(dir, "state"), "--tag")
		relay.Redirect(address)
		var text, want strings.Builder
		for i := range 300 {
			fmt.Fprintf(&text, "%d,%d,%d\r\n", round, i, i*i%997)
		}
		for line := range strings.Lines(text.String()) {
			want.WriteString("pump\t" + line)
		}
		sender.say(t, text.String())
		var got strings.Builder
		for got.Len() < want.Len() {
			line, err := collector.stdout.ReadString('\n')
			require.NoError(t, err)
			if round == 0 || got.Len() > 0 || !strings.HasPrefix(line, "pump\t0,") { // a kill may repeat what was just printed
				got.WriteString(line)
			}
		}
		require.Equal(t, want.String(), got.String())
		if round == 0 {
			relay.Redirect(nil)
			collector.kill(os.Kill)
		}
	}
	require.NoError(t, sender.stdin.Close())
	require.NoError(t, sender.Wait())
	require.LessOrEqual(t, relay.Traffic().Largest, 200)
}

func TestASignalledSenderSavesAndGoesOnLater(t *testing.T) {
	t.Parallel()
	state, relay := t.TempDir(), udptest.NewRelay(t, nil, udptest.Path{})
	sender := start(t, nil, "send", "--to", relay.Address(), "--state", state, "--every", "0")
	sender.say(t, "one\n")
	require.Eventually(t, func() bool { return relay.Traffic().Packets > 0 }, time.Minute, time.Millisecond)
	require.NotContains(t, sender.kill(syscall.SIGTERM), "lost")

	collector, address := listen(t)
	mustSend(t, address.String(), "two\n", "--state", state, "--every", "1h")
	collector.expect(t, "one\n")
	collector.expect(t, "two\n")
}

func TestASenderStoppedInAFileSaysWhereToGoOn(t *testing.T) {
	t.Parallel()
	dir, relay := t.TempDir(), udptest.NewRelay(t, nil, udptest.Path{})
	file := filepath.Join(dir, "lines")
	require.NoError(t, os.WriteFile(file, []byte("one\ntwo\n"), 0o600))
	sender := start(t, nil, "send", "--to", relay.Address(), "--state", filepath.Join(dir, "state"), file)
	require.Eventually(t, func() bool { return relay.Traffic().Packets > 0 }, time.Minute, time.Millisecond)
	require.Contains(t, sender.kill(syscall.SIGTERM), "the first 2 lines were accepted")
}

func TestARefusedSizeLeavesNoLineInTheState(t *testing.T) {
	t.Parallel()
	state := t.TempDir()
	collector, address := listen(t)
	for range 3 { // the input and the check would race
		stderr, err := sendTo(t, address.String(), "refused\n", "--state", state, "--size", "2000")
		require.Error(t, err)
		require.Contains(t, stderr, "no line was accepted")
	}
	mustSend(t, address.String(), "taken\n", "--state", state)
	collector.expect(t, "taken\n")
}

func TestSpelledMessagesAreReadAsTheyAreSaved(t *testing.T) {
	t.Parallel()
	collector, address := listen(t, "--messages", "hex")
	stderr, err := sendTo(t, address.String(), "01\r02\r", "--messages", "hex")
	require.Error(t, err)
	require.Contains(t, stderr, "line 1: has a carriage return")
	mustSend(t, address.String(), "\xff\xfe0\x00A\x00\r\x00\n\x00", "--messages", "hex") // UTF-16
	collector.expect(t, "0a\n")
}

func TestNoSenderCanWriteInAnothersLine(t *testing.T) {
	t.Parallel()
	tagged, address := listen(t, "--tag")
	mustSend(t, address.String(), fmt.Sprintf("%x\n", "a"), "--name", "../x", "--messages", "hex", "-m", "blend")
	mustSend(t, address.String(), fmt.Sprintf("%x\n", "b\npump\tforged"), "--name", "valve", "--messages", "hex", "-m", "blend")
	mustSend(t, address.String(), "c\rpump\tforged\r\r\n", "--name", "valve")
	for _, want := range []string{"../x\ta\n", "valve\tb\n", "valve\tpump\tforged\n", "valve\tc\rvalve\tpump\tforged\r\r\n"} {
		tagged.expect(t, want)
	}

	plain, address := listen(t)
	mustSend(t, address.String(), "no end", "--name", "a")
	mustSend(t, address.String(), "next\n", "--name", "b")
	plain.expect(t, "no end\n")
	plain.expect(t, "next\n")
}

func TestNetworkMistakesAreNamed(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	key, state := filepath.Join(dir, "key"), filepath.Join(dir, "state")
	require.NoError(t, exec.Command("occ", "key", "--name", "pump", key).Run())
	collector, address := listen(t, "--key", key, "--state", state)
	for want, args := range map[string][]string{
		"no key for the name valve": {"--key", key, "--name", "valve"},
		"control character":         {"--name", "a\nb"},
		"from 45 to 1472":           {"--key", key, "--size", "20"},
		"always 32":                 {"--check", "8"},
		"does not go with --to":     {"--ask"},
	} {
		stderr, err := sendTo(t, address.String(), "one\n", args...)
		require.Error(t, err)
		require.Contains(t, stderr, want)
	}

	output, err := exec.Command("occ", "receive", "--listen", "127.0.0.1:0", "--state", state).CombinedOutput()
	require.Error(t, err)
	require.Contains(t, string(output), "in use")

	keyless := start(t, nil, "send", "--to", address.String(), "--every", "0")
	defer keyless.kill(os.Kill)
	keyless.say(t, "one\n")
	line, _ := collector.stderr.ReadString('\n')
	require.Contains(t, line, "the sender has no key")
}
