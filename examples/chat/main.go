// Chat exchanges compressed lines. Run it in two terminals: the first waits
// for the second.
//
//	go run ./examples/chat [-addr 127.0.0.1:7007] [-alpha 0.1]
package main

import (
	"errors"
	"flag"
	"io"
	"log"
	"net"
	"os"

	"github.com/occ/occ"
)

func main() {
	addr := flag.String("addr", "127.0.0.1:7007", "where to meet")
	alpha := flag.Float64("alpha", 0, "the share of your symbols that the other end may have to guess")
	flag.Parse()
	log.SetFlags(0)

	link, err := meet(*addr)
	if err != nil {
		log.Fatal(err)
	}
	log.Print("connected: type lines, and Ctrl-D to finish")
	sent, err := chat(link, os.Stdin, os.Stdout, *alpha)
	if err != nil {
		log.Fatal(err)
	}
	log.Printf("sent %d bytes as %d", sent.Bytes, sent.Compressed)
}

// meet calls addr or, if nobody is there, waits there.
func meet(addr string) (net.Conn, error) {
	if link, err := net.Dial("tcp", addr); err == nil {
		return link, nil
	}
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, err
	}
	defer listener.Close()
	log.Printf("waiting at %s", listener.Addr())
	return listener.Accept()
}

func chat(link net.Conn, in io.Reader, out io.Writer, alpha float64) (occ.Stats, error) {
	defer link.Close()
	conn, err := occ.NewConn(link, occ.WithAlpha(alpha), occ.WithPlaceholder("_"))
	if err != nil {
		return occ.Stats{}, err
	}
	defer conn.Close()
	done := make(chan error, 1)
	go func() {
		_, err := io.Copy(conn, in) // each Write reaches the peer at once
		done <- errors.Join(err, conn.CloseWrite())
	}()
	if _, err = io.Copy(out, conn); err == nil {
		err = <-done
	}
	sent, _ := conn.Stats()
	return sent, err
}
