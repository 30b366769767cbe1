// Proxy compresses the link between two unchanged programs. One copy runs
// beside the client and one beside the server:
//
//	client → proxy -side client → (compressed) → proxy -side server → server
//
//	go run ./examples/proxy -side server -listen 127.0.0.1:7001 -to 127.0.0.1:8080
//	go run ./examples/proxy -side client -listen 127.0.0.1:7000 -to 127.0.0.1:7001
//
// With no arguments it runs all four on loopback for one HTTP request. It is
// lossless, as a protocol cannot take a guess.
package main

import (
	"errors"
	"flag"
	"io"
	"log"
	"net"
	"os"
	"time"

	"github.com/occ/occ"
)

func main() {
	side := flag.String("side", "", "which program this proxy stands beside: client or server")
	listen := flag.String("listen", "127.0.0.1:7000", "where to accept connections")
	to := flag.String("to", "", "where to pass them on")
	flag.Parse()
	log.SetFlags(0)

	if len(os.Args) == 1 {
		if err := demo(os.Stdout); err != nil {
			log.Fatal(err)
		}
		return
	}
	if *side != "client" && *side != "server" || *to == "" {
		log.Fatal("give -side client or -side server, and -to ADDR")
	}
	listener, err := net.Listen("tcp", *listen)
	if err != nil {
		log.Fatal(err)
	}
	log.Printf("passing %s on to %s", listener.Addr(), *to)
	log.Fatal(serve(listener, *to, *side == "client", func(r result) {
		if r.err != nil {
			log.Print(r.err)
		}
		log.Printf("sent %d bytes as %d, received %d as %d", r.sent.Bytes, r.sent.Compressed, r.received.Bytes, r.received.Compressed)
	}))
}

// A result says how one connection went.
type result struct {
	sent, received occ.Stats
	err            error
}

// serve relays each connection of listener to the address to.
func serve(listener net.Listener, to string, besideClient bool, report func(result)) error {
	for {
		accepted, err := listener.Accept()
		if err != nil {
			return err
		}
		go func() {
			defer accepted.Close()
			dialled, err := net.Dial("tcp", to)
			if err != nil {
				report(result{err: err})
				return
			}
			defer dialled.Close()
			plain, link := dialled, accepted
			if besideClient {
				plain, link = accepted, dialled
			}
			report(relay(plain.(*net.TCPConn), link))
		}()
	}
}

// keepAlive replaces Go's default of a probe every 15 s, which costs an idle link
// about 1.2 MB a day. Shorten Idle if a NAT on the way forgets quiet connections sooner.
var keepAlive = net.KeepAliveConfig{Enable: true, Idle: 30 * time.Minute, Interval: time.Minute, Count: 9}

// relay copies both ways until both have ended.
func relay(plain *net.TCPConn, link net.Conn) (r result) {
	if tcp, ok := link.(*net.TCPConn); ok {
		if err := tcp.SetKeepAliveConfig(keepAlive); err != nil {
			return result{err: err}
		}
	}
	compressed, err := occ.NewConn(link)
	if err != nil {
		return result{err: err}
	}
	defer compressed.Close()
	done := make(chan error)
	go func() { done <- pass(compressed, plain) }()
	go func() { done <- pass(plain, compressed) }()
	for range 2 {
		if err := <-done; err != nil && r.err == nil {
			// Reset one side and cut the other short, so that no program takes
			// a broken connection for one that has ended.
			r.err = errors.Join(err, plain.SetLinger(0), plain.Close(), link.Close())
		}
	}
	r.sent, r.received = compressed.Stats()
	return r
}

type halfCloser interface {
	io.Writer
	CloseWrite() error
}

// pass copies one direction, and then passes on its end while the other stays open.
func pass(dst halfCloser, src io.Reader) error {
	if _, err := io.Copy(dst, src); err != nil {
		return err
	}
	return dst.CloseWrite()
}
