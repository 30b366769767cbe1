//go:build unix

package main

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/occ/occ"
)

// stopWith sends a signal, and requires that the process dies of it. It returns
// the rest of the standard output.
func (p *process) stopWith(t *testing.T, s syscall.Signal) []byte {
	t.Helper()
	must(t, p.Process.Signal(s))
	rest, err := io.ReadAll(p.stdout)
	must(t, err)
	notes, err := io.ReadAll(p.stderr)
	must(t, err)
	require.Error(t, p.Wait())
	require.Equal(t, s, p.ProcessState.Sys().(syscall.WaitStatus).Signal(), "%s", notes)
	return rest
}

func textOf(t *testing.T, stream []byte) string {
	t.Helper()
	r, err := occ.NewReader(bytes.NewReader(stream))
	must(t, err)
	text, err := io.ReadAll(r)
	must(t, err)
	return string(text)
}

func awaitPartialFile(t *testing.T, dir string) {
	t.Helper()
	require.Eventually(t, func() bool { return len(partialFilesIn(dir)) > 0 }, time.Minute, 5*time.Millisecond)
}

func TestSignalEndsTheStreamOfAPipe(t *testing.T) {
	for _, s := range []syscall.Signal{syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP} {
		if signal.Ignored(s) { // as in a background job; a child inherits that unless the signal is caught
			signal.Notify(make(chan os.Signal, 1), s)
		}
		t.Run(s.String(), func(t *testing.T) {
			t.Parallel()
			p := start(t, nil)
			p.say(t, "one\n")
			_, err := p.stdout.Peek(1)
			must(t, err)
			p.say(t, "last\nand half a li")
			require.Equal(t, "one\nlast\nand half a li", textOf(t, p.stopWith(t, s)))
		})
	}
}

func TestSignalKeepsTheFileOfAPipe(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "out.occ")
	p := start(t, nil, "compress", "-o", path)
	p.say(t, "the start of a long text")
	awaitPartialFile(t, dir)
	p.stopWith(t, syscall.SIGTERM)
	stream, err := os.ReadFile(path)
	must(t, err)
	require.Equal(t, "the start of a long text", textOf(t, stream))
	require.Empty(t, partialFilesIn(dir))
}

func TestSignalLeavesNothingOfANamedFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "large")
	must(t, os.WriteFile(path, nil, 0o666))
	must(t, os.Truncate(path, 1<<30))
	p := start(t, nil, "--rm", path)
	awaitPartialFile(t, dir)
	p.stopWith(t, syscall.SIGTERM)
	left, err := filepath.Glob(filepath.Join(dir, "*"))
	must(t, err)
	require.Equal(t, []string{path}, left)
}

func TestSignalLetsPackFinishItsLines(t *testing.T) {
	p := start(t, nil, "pack")
	p.say(t, "one\n")
	_, err := p.stdout.ReadString('\n')
	must(t, err)
	p.say(t, strings.Repeat("another line\n", 20))
	require.Equal(t, 20, bytes.Count(p.stopWith(t, syscall.SIGTERM), []byte("\n")))
}

func TestSignalKeepsTheTextOfACompressedPipe(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "out")
	p := start(t, nil, "-d", "-o", path)
	w, err := occ.NewWriter(p.stdin)
	must(t, err)
	_, err = io.WriteString(w, "one\n")
	must(t, err)
	must(t, w.Flush())
	awaitPartialFile(t, dir)
	p.stopWith(t, syscall.SIGTERM)
	text, err := os.ReadFile(path)
	must(t, err)
	require.Equal(t, "one\n", string(text))
}

func TestSignalEndsAChatCleanly(t *testing.T) {
	listener, dialler := startChat(t)
	dialler.say(t, "one\n")
	listener.expect(t, "one\n")
	dialler.say(t, "last\n")
	dialler.stopWith(t, syscall.SIGTERM)
	listener.expect(t, "last\n")
	must(t, listener.stdin.Close())
	must(t, listener.Wait())
}

func TestClosedStandardErrorLeavesNoPartialFile(t *testing.T) {
	dir := t.TempDir()
	r, w, err := os.Pipe()
	must(t, err)
	defer w.Close()
	must(t, r.Close())
	cmd := exec.Command("occ", "-v", "x", "y")
	cmd.Dir, cmd.Stderr = dir, w
	for _, name := range cmd.Args[2:] {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte("text\n"), 0o666))
	}
	must(t, cmd.Run())
	require.Empty(t, partialFilesIn(dir))
	require.FileExists(t, filepath.Join(dir, "y.occ"))
}
