package uplink_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net"
	"time"

	"github.com/occ/occ/uplink"
)

// A sender writes lines to a collector over UDP.
func ExampleCollector() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()

	collector, err := uplink.NewCollector(uplink.Config{}, uplink.Fleet{
		Deliver: func(_ context.Context, name string, messages []uplink.Message) error {
			for _, m := range messages {
				fmt.Printf("%s: %s", name, m.Data)
			}
			return nil
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer collector.Close()
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	go func() { _ = collector.Serve(ctx, conn) }()

	sender, err := uplink.NewSender(uplink.Config{Name: "pump-7", Every: time.Minute})
	if err != nil {
		log.Fatal(err)
	}
	defer sender.Close()
	go func() { _ = sender.RunUDP(ctx, conn.LocalAddr().String(), uplink.Link{}) }() // Wait returns its error

	w := uplink.NewLineWriter(sender)
	_, err = fmt.Fprint(w, "12:00,21.5\n12:01,21.6\n")
	if err := errors.Join(err, w.Close(), sender.Wait(ctx)); err != nil {
		log.Fatal(err)
	}
	// Output:
	// pump-7: 12:00,21.5
	// pump-7: 12:01,21.6
}
