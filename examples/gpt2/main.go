// Gpt2 sends a file through GPT-2 and back, and prints what the reader gets.
// The model is downloaded on first use. With -reader onnx, ONNX Runtime decodes
// what the default engine wrote: all engines give the same bits.
//
//	go run ./examples/gpt2 [-model gpt2] [-alpha 0.1] [-reader onnx] [FILE]
package main

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/occ/occ"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/gpt2"
	"github.com/occ/occ/predictor/ngram"
)

const sample = `The lighthouse keeper wrote the same thing in his log every night for 31 years:
the wind, the state of the sea, and the names of the ships that had passed.
Nobody read it until long after the light had been switched off for good.
`

var engines = map[string]gpt2.Engine{"auto": gpt2.Auto, "native": gpt2.Native, "onnx": gpt2.ONNX, "cuda": gpt2.CUDA}

func main() {
	name := flag.String("model", "distilgpt2", "gpt2, distilgpt2 or a checkpoint's folder")
	alpha := flag.Float64("alpha", 0, "the share of tokens that may be guessed")
	reader := flag.String("reader", "auto", "the reader's engine: auto, native, onnx or cuda")
	flag.Parse()
	log.SetFlags(0)
	engine, ok := engines[*reader]
	if !ok {
		log.Fatalf("unknown engine %q: choose auto, native, onnx or cuda", *reader)
	}

	text := []byte(sample)
	if flag.NArg() > 0 {
		var err error
		if text, err = os.ReadFile(flag.Arg(0)); err != nil {
			log.Fatal(err)
		}
	}
	log.Printf("opening %s; its first use needs a download", *name)
	if err := run(os.Stdout, text, *name, *alpha, engine); err != nil {
		log.Fatal(err)
	}
}

// open returns GPT-2, and the same with counts on top, which learn the text's own names and habits.
func open(name string, engine gpt2.Engine) (*gpt2.Model, predictor.Model, error) {
	base, err := gpt2.Open(context.Background(), name, gpt2.WithEngine(engine))
	if err != nil {
		return nil, nil, err
	}
	model, err := ngram.New(ngram.WithBase(base))
	if err != nil {
		return nil, nil, errors.Join(err, base.Close())
	}
	return base, model, nil
}

func run(out io.Writer, text []byte, name string, alpha float64, engine gpt2.Engine) error {
	sender, model, err := open(name, gpt2.Auto)
	if err != nil {
		return err
	}
	defer sender.Close()
	receiver, readerModel, err := open(name, engine)
	if err != nil {
		return err
	}
	defer receiver.Close()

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

	r, err := occ.NewReader(&stream, occ.WithModel(readerModel)) // α comes from the header
	if err != nil {
		return err
	}
	defer r.Close()
	if _, err := io.Copy(out, r); err != nil {
		return err
	}
	s := w.Stats()
	_, err = fmt.Fprintf(out, "\n%d bytes as %d, with %d of %d tokens guessed; written on %s, read on %s\n",
		s.Bytes, s.Compressed, s.Guesses, s.Symbols, sender.Engine(), receiver.Engine())
	return err
}
