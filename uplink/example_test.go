package uplink_test

import (
	"fmt"
	"log"
	"math/rand/v2"
	"time"

	"github.com/occ/occ/uplink"
)

// A log crosses a link of 51-byte datagrams, which loses the second one.
func Example() {
	// Give both ends a Store from NewDiskStore to survive a power cut.
	sender, err := uplink.NewSender(uplink.Config{Every: time.Hour})
	if err != nil {
		log.Fatal(err)
	}
	defer sender.Close()
	receiver, err := uplink.NewReceiver(uplink.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer receiver.Close()

	sensor := rand.New(rand.NewPCG(1, 2))
	for i := range 300 {
		line := fmt.Appendf(nil, "%d,21.%d\n", 1767225600+60*i, sensor.Uint32()%10)
		if err := sender.Send(time.Now(), line); err != nil {
			log.Fatal(err)
		}
	}
	sender.Flush() // do not wait an hour for the last datagram to fill
	sender.Ask()   // and have it confirmed

	deliver := func(messages []uplink.Message) error {
		last := messages[len(messages)-1]
		fmt.Printf("  messages %d to %d, the last: %s", messages[0].Number, last.Number, last.Data)
		return nil
	}
	for count := 1; ; count++ {
		datagram, err := sender.Next(time.Now(), 51)
		if err != nil {
			log.Fatal(err)
		} else if datagram == nil {
			break
		}
		fmt.Println("datagram of", len(datagram), "bytes")
		if count == 2 {
			fmt.Println("  lost")
			continue
		}
		reply, err := receiver.Receive(datagram, deliver)
		if err != nil {
			log.Print(err) // the datagram was refused, and the link goes on
		}
		if reply != nil {
			fmt.Println("  reply of", len(reply), "bytes")
			if err := sender.HandleReply(reply); err != nil {
				log.Print(err)
			}
		}
	}
	// Output:
	// datagram of 51 bytes
	//   messages 1 to 33, the last: 1767227520,21.2
	// datagram of 51 bytes
	//   lost
	// datagram of 51 bytes
	//   reply of 6 bytes
	// datagram of 51 bytes
	//   messages 34 to 137, the last: 1767233760,21.9
	//   messages 138 to 248, the last: 1767240420,21.4
	// datagram of 27 bytes
	//   messages 249 to 300, the last: 1767243540,21.6
	//   reply of 5 bytes
}
