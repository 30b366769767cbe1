//go:build unix

package main

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/occ/occ/uplink"
)

// runOcc returns the standard output of a command that must succeed.
func runOcc(t *testing.T, stdin string, args ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), "occ", args...)
	cmd.Stdin, cmd.Stderr = strings.NewReader(stdin), &stderr
	out, err := cmd.Output()
	require.NoError(t, err, "%v: %s", args, &stderr)
	return string(out)
}

// spoil drops a fifth of the lines, repeats some, and swaps some with their neighbours.
func spoil(rng *rand.Rand, text string) string {
	var lines []string
	for line := range strings.Lines(text) {
		lines = append(lines, slices.Repeat([]string{line}, []int{0, 0, 1, 1, 1, 1, 1, 1, 1, 2}[rng.IntN(10)])...)
		if n := len(lines); n > 1 && rng.IntN(10) == 0 {
			lines[n-1], lines[n-2] = lines[n-2], lines[n-1]
		}
	}
	return strings.Join(lines, "")
}

// TestALogCrossesALossyLinkFromCron uses the files that OCC_BENCH_TEXT matches, if it is set.
func TestALogCrossesALossyLinkFromCron(t *testing.T) {
	paths, err := filepath.Glob(os.Getenv("OCC_BENCH_TEXT"))
	require.NoError(t, err)
	if paths == nil {
		paths = []string{"../../testdata/sensors.csv"}
	}
	for i, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			text, err := os.ReadFile(path)
			require.NoError(t, err)
			dir, rng := t.TempDir(), rand.New(rand.NewPCG(uint64(i), 1))
			replies := filepath.Join(dir, "replies")
			lines := slices.Collect(strings.Lines(string(text)))
			parts := slices.Collect(slices.Chunk(lines, len(lines)/3+1))

			var received string
			for round := 0; ; round++ {
				require.Less(t, round, 100)
				var fresh string
				if round < len(parts) {
					fresh = strings.Join(parts[round], "")
				}
				size := fmt.Sprint([]int{51, 51, 20}[round%3])
				datagrams := runOcc(t, fresh, "send", "--state", dir, "--replies", replies, "--ask", "--size", size)
				if datagrams == "" {
					break
				}
				received += runOcc(t, spoil(rng, datagrams), "receive", "--state", dir, "--replies", replies)
				written, err := os.ReadFile(replies)
				require.NoError(t, err)
				require.NoError(t, os.WriteFile(replies, []byte(spoil(rng, string(written))), 0o666))
			}
			require.True(t, received == string(text), "got %d of %d bytes", len(received), len(text))
		})
	}
}

func TestSendFollowsRepliesThroughAPipe(t *testing.T) {
	replies := filepath.Join(t.TempDir(), "replies")
	must(t, syscall.Mkfifo(replies, 0o600))
	sender := start(t, nil, "send", "--every", "0", "--replies", replies)
	receiver := start(t, nil, "receive", "--replies", replies)
	sender.say(t, "one\ntwo\nthree\n")
	must(t, sender.stdin.Close())
	for number := 1; ; number++ {
		datagram, err := sender.stdout.ReadString('\n')
		if err != nil {
			break
		}
		if number != 2 {
			receiver.say(t, datagram)
		}
	}
	must(t, sender.Wait())
	for _, want := range []string{"one\n", "two\n", "three\n"} {
		receiver.expect(t, want)
	}
}

func TestOnASignalWhatWaitsGoesOut(t *testing.T) {
	state := t.TempDir()
	for _, args := range [][]string{{"send", "--every", "1h"}, {"send", "--every", "1h", "--state", state}} {
		p := start(t, nil, append(args, "--within", "none=1")...)
		p.say(t, "a=1\nb=2")
		_, err := p.stderr.ReadString('\n') // the warning about the rule shows that the first line has been coded
		must(t, err)
		if len(args) > 3 {
			out, err := exec.CommandContext(t.Context(), "occ", args...).CombinedOutput()
			require.Error(t, err)
			require.Contains(t, string(out), "in use")
		}
		must(t, p.Process.Signal(syscall.SIGTERM))
		datagrams, err := io.ReadAll(p.stdout)
		must(t, err)
		require.Error(t, p.Wait(), "it dies of the signal")
		if len(args) > 3 {
			require.Empty(t, datagrams, "with --state and --every they wait for a later run")
			datagrams = []byte(runOcc(t, "", "send", "--state", state))
		}
		require.Equal(t, "a=1\nb=2", runOcc(t, string(datagrams), "receive"))
	}
}

func TestWithNoRepliesSendGoesBeyondItsWindow(t *testing.T) {
	text := strings.Repeat("1\n", 9000)
	require.Equal(t, text, runOcc(t, runOcc(t, text, "send", "--every", "0"), "receive"))
}

func TestSendHearsEachWriterOfAPipeAndFollowsAFile(t *testing.T) {
	for _, isPipe := range []bool{true, false} {
		dir := t.TempDir()
		replies, written := filepath.Join(dir, "replies"), filepath.Join(dir, "written")
		if isPipe {
			must(t, syscall.Mkfifo(replies, 0o600))
		}
		sender := start(t, nil, "send", "--every", "0", "--replies", replies, "--ask")
		for _, line := range []string{"one\n", "two\n"} {
			sender.say(t, line)
			_, err := sender.stdout.ReadString('\n') // it is lost, so the sender has to ask
			must(t, err)
			for got := ""; got != line; {
				datagram, err := sender.stdout.ReadString('\n')
				must(t, err)
				got = runOcc(t, datagram, "receive", "--state", dir, "--replies", written)
				reply, err := os.ReadFile(written)
				must(t, err)
				must(t, os.WriteFile(replies, reply, 0o600))
			}
		}
		must(t, sender.Process.Kill())
		require.Error(t, sender.Wait())
	}
}

func TestDatagramsThatCannotBeWrittenAreSentByTheNextRun(t *testing.T) {
	dir := t.TempDir()
	readOnly, err := os.Open(os.DevNull)
	must(t, err)
	defer readOnly.Close()
	text := strings.Repeat("a line\n", 100)
	p := start(t, readOnly, "send", "--state", dir, "--one-way", "8", "--backlog", "1k")
	p.say(t, text)
	must(t, p.stdin.Close())
	complaint, err := io.ReadAll(p.stderr)
	must(t, err)
	require.Error(t, p.Wait())

	got := runOcc(t, runOcc(t, "", "send", "--state", dir, "--one-way", "8"), "receive")
	require.NotEmpty(t, got)
	require.True(t, strings.HasPrefix(text, got))
	require.Contains(t, string(complaint), fmt.Sprintf("the first %d lines were accepted", strings.Count(got, "\n")))
}

func TestALongLineCountsAsAcceptedOnceAndOnlyWhenItIsWhole(t *testing.T) {
	t.Parallel()
	readOnly, err := os.Open(os.DevNull)
	must(t, err)
	defer readOnly.Close()
	file := filepath.Join(t.TempDir(), "lines")
	long := strings.Repeat("x", uplink.MaxMessage+uplink.MaxMessage/2) + "\n"
	must(t, os.WriteFile(file, []byte("one\ntwo\n"+long+long), 0o600))

	for backlog, accepted := range map[string]string{"80k": "2 lines and 65536 bytes of the next", "120k": "3 lines"} {
		p := start(t, readOnly, "send", "--state", t.TempDir(), "--one-way", "8", "--backlog", backlog, file)
		complaint, err := io.ReadAll(p.stderr)
		must(t, err)
		require.Error(t, p.Wait())
		require.Contains(t, string(complaint), "the first "+accepted+" were accepted")
	}
}
