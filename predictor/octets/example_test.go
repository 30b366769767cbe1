package octets_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"log"

	"github.com/occ/occ"
	"github.com/occ/occ/predictor/octets"
)

// reading returns a message of 8 bytes: a type, a time and a temperature.
func reading(i int) []byte {
	message := binary.BigEndian.AppendUint32([]byte{0x01, 0x67}, uint32(1700000000+60*i))
	return binary.BigEndian.AppendUint16(message, uint16(215+i%7))
}

// Flush after each message, so that the model knows where it ends.
func Example() {
	var link bytes.Buffer
	w, err := occ.NewWriter(&link, occ.WithModel(octets.Default()))
	if err != nil {
		log.Fatal(err)
	}
	for i := range 1000 {
		w.Write(reading(i)) //nolint:errcheck // Close returns any error
		w.Flush()           //nolint:errcheck // likewise
	}
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}
	fmt.Println(link.Len()/1000, "bytes a message")

	r, err := occ.NewReader(&link) // the header names the model
	if err != nil {
		log.Fatal(err)
	}
	n, err := io.Copy(io.Discard, r)
	fmt.Println(n, err)
	// Output:
	// 2 bytes a message
	// 8000 <nil>
}

func ExampleWithDictionary() {
	var samples [][]byte
	for i := range 500 {
		samples = append(samples, reading(i))
	}
	model, err := octets.New(octets.WithDictionary(samples))
	if err != nil {
		log.Fatal(err)
	}
	codec, err := occ.NewPacketCodec(occ.WithModel(model))
	if err != nil {
		log.Fatal(err)
	}
	packet, err := codec.Pack(reading(510))
	fmt.Println(len(packet), "bytes, with the check;", err)
	// Output: 4 bytes, with the check; <nil>
}
