// Udp sends messages as packets over loopback UDP and drops some on the way.
// Each of the others still decodes, as packets share no state.
//
//	go run ./examples/udp [-loss 0.3] [-size 24] [-alpha 0.3]
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"net"
	"os"
	"time"

	"github.com/occ/occ"
)

var messages = []string{
	"Left the car park at 7, the weather is fine.",
	"At the bridge now. The water is higher than last year.",
	"Stopping for lunch, everyone is well.",
	"The path beyond the second gate has been washed away, so we are going round by the road instead.",
	"Can see the hut, about 2 km to go.",
	"It has started to rain.",
	"Arrived at 16:40. Will call in the morning.",
	"Good night!",
}

func main() {
	loss := flag.Float64("loss", 0.3, "the share of packets to drop")
	size := flag.Int("size", 24, "the most bytes in a packet")
	alpha := flag.Float64("alpha", 0.3, "the share of symbols that may be guessed, if a message does not fit otherwise")
	flag.Parse()
	log.SetFlags(0)
	if err := run(os.Stdout, *size, *alpha, func() bool { return rand.Float64() < *loss }); err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer, size int, alpha float64, drop func() bool) error {
	// UDP has a checksum of its own.
	codec, err := occ.NewPacketCodec(occ.WithAlpha(alpha), occ.WithCheck(0), occ.WithPlaceholder("_"))
	if err != nil {
		return err
	}
	receiver, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	defer receiver.Close()
	sender, err := net.Dial("udp", receiver.LocalAddr().String())
	if err != nil {
		return err
	}
	defer sender.Close()

	for _, message := range messages {
		packet, err := codec.Fit([]byte(message), size)
		switch {
		case errors.Is(err, occ.ErrNoFit):
			fmt.Fprintf(out, "too long: %s\n", message)
		case err != nil:
			return err
		case drop():
			fmt.Fprintf(out, "dropped: %s\n", message)
		default:
			if _, err := sender.Write(packet); err != nil {
				return err
			}
		}
	}
	return receive(out, receiver, codec)
}

// receive prints messages until the line goes quiet.
func receive(out io.Writer, conn net.PacketConn, codec *occ.PacketCodec) error {
	packet := make([]byte, 1500)
	for {
		if err := conn.SetReadDeadline(time.Now().Add(500 * time.Millisecond)); err != nil {
			return err
		}
		n, _, err := conn.ReadFrom(packet)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return nil
		} else if err != nil {
			return err
		}
		message, guesses, err := codec.Unpack(packet[:n])
		if err != nil {
			fmt.Fprintf(out, "bad packet: %v\n", err) // it does the next one no harm
			continue
		}
		fmt.Fprintf(out, "received in %2d bytes, %d guessed: %s\n", n, len(guesses), message)
	}
}
