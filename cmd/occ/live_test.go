//go:build unix

package main

import (
	"bufio"
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

// A process is a running occ, which is killed if a test hangs on it.
type process struct {
	*exec.Cmd
	stdin          io.WriteCloser
	stdout, stderr *bufio.Reader
}

// start runs occ. Its standard output is a pipe to the test, unless one is given.
func start(t *testing.T, stdout *os.File, args ...string) *process {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	p := &process{Cmd: exec.CommandContext(ctx, "occ", args...)} // TestMain has put it on the path
	var err error
	p.stdin, err = p.StdinPipe()
	must(t, err)
	if p.Stdout = stdout; stdout == nil {
		p.Stdout = nil
		pipe, err := p.StdoutPipe()
		must(t, err)
		p.stdout = bufio.NewReader(pipe)
	}
	pipe, err := p.StderrPipe()
	must(t, err)
	p.stderr = bufio.NewReader(pipe)
	must(t, p.Start())
	return p
}

func (p *process) say(t *testing.T, text string) {
	t.Helper()
	_, err := io.WriteString(p.stdin, text)
	must(t, err)
}

func (p *process) expect(t *testing.T, want string) {
	t.Helper()
	if got, err := p.stdout.ReadString('\n'); got != want {
		t.Fatalf("%v wrote %q, %v; want %q", p.Args, got, err, want)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestLinesPassALivePipe(t *testing.T) {
	for _, pair := range [][2]string{{"compress", "decompress"}, {"pack", "unpack"}} {
		t.Run(pair[0], func(t *testing.T) {
			reader := start(t, nil, pair[1])
			writer := start(t, nil, pair[0], "-a", "0.1", "--keep", ".+")
			go func() {
				_, _ = io.Copy(reader.stdin, writer.stdout) // a failure shows in the reader
				reader.stdin.Close()
			}()
			for _, line := range []string{"a\n", "and a second line\n"} {
				writer.say(t, line)
				reader.expect(t, line)
			}
			must(t, writer.stdin.Close())
			must(t, reader.Wait())
			must(t, writer.Wait())
		})
	}
}

func TestEverySetsWhenAPipeIsFlushed(t *testing.T) {
	sizes := map[string]int{}
	for _, every := range []string{"0", "1h"} {
		p := start(t, nil, "--every", every)
		p.say(t, strings.Repeat("a line\n", 100))
		must(t, p.stdin.Close())
		stream, err := io.ReadAll(p.stdout)
		must(t, errors.Join(err, p.Wait()))
		sizes[every] = len(stream)
	}
	if sizes["0"] < sizes["1h"]+100 {
		t.Errorf("want a check for each line with 0, and none with 1h; the sizes are %v", sizes)
	}
}

// The reader has one pipe, as behind socat, and the first sender is killed.
func TestAReceiverSurvivesASenderThatComesBack(t *testing.T) {
	receiver := start(t, nil, "-d")
	for _, line := range []string{"one\n", "two\n"} {
		sender := start(t, nil, "--every", "0")
		copied := make(chan error)
		go func() {
			_, err := io.Copy(receiver.stdin, sender.stdout)
			copied <- err
		}()
		sender.say(t, line)
		receiver.expect(t, line)
		must(t, errors.Join(sender.Process.Kill(), <-copied))
		_ = sender.Wait() // it was killed
	}
	must(t, receiver.stdin.Close())
	notes, _ := io.ReadAll(receiver.stderr)
	if receiver.Wait() == nil || strings.Count(string(notes), "cut short") != 2 {
		t.Errorf("want a failure that reports two cuts, got %q", notes)
	}
}

func TestClosedPipeFails(t *testing.T) {
	r, w, err := os.Pipe()
	must(t, err)
	defer w.Close()
	must(t, r.Close())
	if start(t, w, "compress", "-c", "testdata/letter.txt").Wait() == nil {
		t.Error("exit status 0, though nobody took the output")
	}
}

func TestAppendingToTheInputIsRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "text")
	must(t, os.WriteFile(path, []byte("text\n"), 0o666))
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	must(t, err)
	defer f.Close()
	for _, args := range [][]string{{"compress", "-fc", path}, {"pack", path}} {
		err := start(t, f, args...).Wait()
		if text, _ := os.ReadFile(path); err == nil || string(text) != "text\n" {
			t.Errorf("%v: %v, and the file holds %q", args, err, text)
		}
	}
}

// startChat returns two connected ends.
func startChat(t *testing.T, dialFlags ...string) (listener, dialler *process) {
	t.Helper()
	listener = start(t, nil, "chat", "--listen", "127.0.0.1:0")
	line, err := listener.stderr.ReadString('\n')
	must(t, err)
	addr := strings.TrimSpace(strings.TrimPrefix(line, "occ: listening on "))
	return listener, start(t, nil, append([]string{"chat", "--dial", addr}, dialFlags...)...)
}

func TestChat(t *testing.T) {
	listener, dialler := startChat(t, "-a", "1", "--keep", "Hello")
	dialler.say(t, "Hello Zyx 42\n")
	if got, err := listener.stdout.ReadString('\n'); !regexp.MustCompile(`^Hello.*\[.+\].*42\n`).MatchString(got) {
		t.Fatalf("got %q, %v; want marked guesses between the kept word and the number", got, err)
	}
	// One direction goes on after the other has ended.
	must(t, dialler.stdin.Close())
	const answer = "I am on my way, and will be there in about ten minutes.\n"
	listener.say(t, answer)
	dialler.expect(t, answer)
	must(t, listener.stdin.Close())

	if notes, err := io.ReadAll(listener.stderr); !strings.Contains(string(notes), " saved (") {
		t.Errorf("no bytes saved in %q, %v", notes, err)
	}
	must(t, listener.Wait())
	must(t, dialler.Wait())
}

func TestChatWithAnotherModel(t *testing.T) {
	listener, dialler := startChat(t, "-D", "testdata/letter.txt")
	dialler.say(t, "Hello\n")
	notes, _ := io.ReadAll(listener.stderr)
	if listener.Wait() == nil || !strings.Contains(string(notes), "another model or dictionary") {
		t.Errorf("want a failure that names the cause, got %q", notes)
	}
	if dialler.Wait() == nil {
		t.Error("the other end saw nothing wrong")
	}
}
