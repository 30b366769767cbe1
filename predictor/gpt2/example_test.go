package gpt2_test

import (
	"context"
	"fmt"
	"log"
	"slices"

	"github.com/occ/occ/predictor/gpt2"
)

// A model is usually passed to occ.WithModel. This asks it directly for the next token.
func ExampleOpen() {
	model, err := gpt2.Open(context.Background(), "distilgpt2")
	if err != nil {
		log.Fatal(err)
	}
	defer model.Close()

	p, err := model.NewPredictor()
	if err != nil {
		log.Fatal(err)
	}
	symbols, _ := model.Tokenizer().Encode(nil, []byte("Thank you very"), true)
	for _, symbol := range symbols {
		if err := p.Observe(symbol, false); err != nil {
			log.Fatal(err)
		}
	}
	weights, err := p.Predict()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%q\n", model.Tokenizer().Bytes(slices.Index(weights, slices.Max(weights))))
}

func ExamplePull() {
	progress := func(file string, done, total int64) { fmt.Printf("\r%s: %d of %d bytes", file, done, total) }
	if err := gpt2.Pull(context.Background(), "gpt2", gpt2.WithProgress(progress)); err != nil {
		log.Fatal(err)
	}
}
