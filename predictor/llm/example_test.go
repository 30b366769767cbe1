package llm_test

import (
	"context"
	"fmt"
	"log"

	"github.com/occ/occ"
	"github.com/occ/occ/predictor/llm"
	"github.com/occ/occ/predictor/ngram"
)

// Both ends build the same model, once. The dictionary is optional.
func ExampleOpen() {
	base, err := llm.Open(context.Background(), "smollm2")
	if err != nil {
		log.Fatal(err)
	}
	defer base.Close()
	dictionary := []byte("Wir sind gut angekommen.\nMorgen fahren wir weiter.\n")
	model, err := ngram.New(ngram.WithBase(base), ngram.WithDictionary(dictionary))
	if err != nil {
		log.Fatal(err)
	}

	codec, err := occ.NewPacketCodec(occ.WithModel(model))
	if err != nil {
		log.Fatal(err)
	}
	packet, err := codec.Pack([]byte("Das Wetter ist heute sehr schön."))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(packet), "bytes")
}
