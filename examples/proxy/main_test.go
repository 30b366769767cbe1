package main

import (
	"bytes"
	"io"
	"net"
	"strings"
	"testing"
	"time"
)

func TestDemo(t *testing.T) {
	var out strings.Builder
	if err := demo(&out); err != nil || !strings.HasPrefix(out.String(), page) {
		t.Fatalf("got %q, %v; want the page", &out, err)
	}
}

// connect returns the client's and the server's end of a link through a pair.
func connect(t *testing.T) (client, server *net.TCPConn, p *pair) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	p, err = startPair(listener.Addr().String())
	must(t, err)
	t.Cleanup(p.close)
	dialled, err := net.Dial("tcp", p.near.Addr().String())
	must(t, err)
	accepted, err := listener.Accept()
	must(t, err)
	for _, conn := range []net.Conn{dialled, accepted} {
		t.Cleanup(func() { conn.Close() })
		must(t, conn.SetDeadline(time.Now().Add(time.Minute)))
	}
	return dialled.(*net.TCPConn), accepted.(*net.TCPConn), p
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestHalfClose(t *testing.T) {
	client, server, p := connect(t)
	text := []byte(strings.Repeat(page, 20) + "\x00\xff")
	// The server answers only once the client has finished.
	for _, turn := range [][2]*net.TCPConn{{client, server}, {server, client}} {
		_, err := turn[0].Write(text)
		must(t, err)
		must(t, turn[0].CloseWrite())
		if got, err := io.ReadAll(turn[1]); err != nil || !bytes.Equal(got, text) {
			t.Fatalf("got %d bytes, %v; want the %d that were sent", len(got), err, len(text))
		}
	}
	r := <-p.results
	must(t, r.err)
	if r.sent.Compressed > r.sent.Bytes/4 {
		t.Errorf("%d bytes became %d, want at most a quarter", r.sent.Bytes, r.sent.Compressed)
	}
}

func TestResetIsPassedOn(t *testing.T) {
	client, server, _ := connect(t)
	must(t, server.SetLinger(0))
	must(t, server.Close())
	if _, err := io.ReadAll(client); err == nil {
		t.Error("the client took a reset for a clean end")
	}
}
