package ngram_test

import (
	"fmt"
	"log"

	"github.com/occ/occ"
	"github.com/occ/occ/predictor/ngram"
)

func ExampleWithDictionary() {
	sample := []byte("TEMP=19.0;HUM=44;BAT=OK\nTEMP=20.5;HUM=41;BAT=OK\nTEMP=21.0;HUM=40;BAT=LOW\n")
	model, err := ngram.New(ngram.WithDictionary(sample))
	if err != nil {
		log.Fatal(err)
	}
	for _, m := range []*ngram.Model{ngram.Default(), model} {
		codec, err := occ.NewPacketCodec(occ.WithModel(m))
		if err != nil {
			log.Fatal(err)
		}
		packet, err := codec.Pack([]byte("TEMP=20.0;HUM=41;BAT=OK"))
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%v: %d bytes\n", m.Describe(), len(packet))
	}
	// Output:
	// ngram: 25 bytes
	// ngram with a dictionary: 5 bytes
}
