// Gpt2 sends a file through GPT-2 and back, and prints what the reader gets.
// The model is downloaded on first use.
//
//	go run ./examples/gpt2 [-model gpt2] [-alpha 0.1] [FILE]
package main

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/occ/occ"
	"github.com/occ/occ/predictor/gpt2"
	"github.com/occ/occ/predictor/ngram"
)

const sample = `The lighthouse keeper wrote the same thing in his log every night for 31 years:
the wind, the state of the sea, and the names of the ships that had passed.
Nobody read it until long after the light had been switched off for good.
`

func main() {
	name := flag.String("model", "distilgpt2", "gpt2, distilgpt2 or a checkpoint's folder")
	alpha := flag.Float64("alpha", 0, "the share of tokens that may be guessed")
	flag.Parse()
	log.SetFlags(0)

	text := []byte(sample)
	if flag.NArg() > 0 {
		var err error
		if text, err = os.ReadFile(flag.Arg(0)); err != nil {
			log.Fatal(err)
		}
	}
	log.Printf("opening %s; its first use needs a download", *name)
	if err := run(os.Stdout, text, *name, *alpha); err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer, text []byte, name string, alpha float64) error {
	base, err := gpt2.Open(context.Background(), name)
	if err != nil {
		return err
	}
	defer base.Close()
	// Counts on top learn the text's own names and habits.
	model, err := ngram.New(ngram.WithBase(base))
	if err != nil {
		return err
	}

	var stream bytes.Buffer
	w, err := occ.NewWriter(&stream, occ.WithModel(model), occ.WithAlpha(alpha))
	if err != nil {
		return err
	}
	if _, err := w.Write(text); err != nil {
		return err
	}
	if err := w.Close(); err != nil {
		return err
	}

	r, err := occ.NewReader(&stream, occ.WithModel(model)) // α comes from the header
	if err != nil {
		return err
	}
	defer r.Close()
	if _, err := io.Copy(out, r); err != nil {
		return err
	}
	s := w.Stats()
	_, err = fmt.Fprintf(out, "\n%d bytes as %d, with %d of %d tokens guessed\n", s.Bytes, s.Compressed, s.Guesses, s.Symbols)
	return err
}
