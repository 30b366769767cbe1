package tokenizer_test

import (
	"fmt"
	"log"
	"os"

	"github.com/occ/occ/tokenizer"
)

func ExampleParseBPE() {
	file, err := os.ReadFile("my-checkpoint/tokenizer.json")
	if err != nil {
		log.Fatal(err)
	}
	bpe, err := tokenizer.ParseBPE(file)
	if err != nil {
		log.Fatal(err)
	}

	// More text may follow, so the last word is held back.
	text := []byte("Hello, wor")
	symbols, n := bpe.Encode(nil, text, false)
	symbols, _ = bpe.Encode(symbols, append(text[n:], "ld"...), true)
	for _, symbol := range symbols {
		fmt.Printf("%d %q\n", symbol, bpe.Bytes(symbol))
	}
}
