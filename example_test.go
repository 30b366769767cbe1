package occ_test

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"net"
	"os"

	"github.com/occ/occ"
)

func Example() {
	var link bytes.Buffer
	w, err := occ.NewWriter(&link)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Fprintln(w, "We are turning for home and should be there before dark.")
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}
	fmt.Println(w.Stats().Bytes, "bytes became", link.Len())

	r, err := occ.NewReader(&link)
	if err != nil {
		log.Fatal(err)
	}
	if _, err := io.Copy(os.Stdout, r); err != nil {
		log.Fatal(err)
	}
	// Output:
	// 57 bytes became 28
	// We are turning for home and should be there before dark.
}

// The sender allows loss but protects a name, and the reader marks each guess.
func ExampleWriter_WriteExact() {
	var link bytes.Buffer
	w, err := occ.NewWriter(&link, occ.WithAlpha(0.2))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Fprint(w, "The wind has dropped and the fog is lifting, so we will try to reach ")
	if _, err := w.WriteExact([]byte("Kvaløya")); err != nil {
		log.Fatal(err)
	}
	fmt.Fprint(w, " by 18:30 with the spare generator.\n")
	if err := w.Close(); err != nil { // also reports a failure of the writes
		log.Fatal(err)
	}

	r, err := occ.NewReader(&link, occ.WithPlaceholder("_"))
	if err != nil {
		log.Fatal(err)
	}
	if _, err := io.Copy(os.Stdout, r); err != nil {
		log.Fatal(err)
	}
	// Output:
	// The wind __s dropped __d the fog is ___ting, so we will try to _____ Kvaløya by 18:30 with the spare gen______.
}

func ExampleNewConn() {
	near, far := net.Pipe()
	go func() {
		c, err := occ.NewConn(far)
		if err != nil {
			log.Fatal(err)
		}
		defer c.Close()
		fmt.Fprintln(c, "Each write arrives at once.")
	}()

	c, err := occ.NewConn(near)
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()
	if _, err := io.Copy(os.Stdout, c); err != nil {
		log.Fatal(err)
	}
	// Output: Each write arrives at once.
}

func ExamplePacketCodec() {
	codec, err := occ.NewPacketCodec(occ.WithAlpha(0.2))
	if err != nil {
		log.Fatal(err)
	}
	packet, err := codec.Fit([]byte("Are you coming over tonight? Let me know."), 20)
	if err != nil {
		log.Fatal(err)
	}
	message, guesses, err := codec.Unpack(packet)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d bytes, %d guesses: %s\n", len(packet), len(guesses), message)
	// Output:
	// 9 bytes, 0 guesses: Are you coming over tonight? Let me know.
}

// A tally predicts that what has been common will stay so.
type tally []uint32

func (t tally) Predict() ([]uint32, error) { return t, nil }

func (t tally) Observe(symbol int, guessed bool) error {
	if !guessed {
		t[symbol]++
	}
	return nil
}

func ExampleEncoder() {
	opts := []occ.Option{occ.WithAlpha(0.25), occ.WithMode(occ.Sync)}
	encoder, err := occ.NewEncoder(tally{4, 2, 1}, opts...)
	if err != nil {
		log.Fatal(err)
	}
	decoder, err := occ.NewDecoder(tally{4, 2, 1}, opts...)
	if err != nil {
		log.Fatal(err)
	}
	for _, symbol := range []int{0, 1, 0, 0, 2} {
		word, err := encoder.Encode(symbol)
		if err != nil {
			log.Fatal(err)
		}
		got, guessed, err := decoder.Decode(word)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%d sent as %q, read as %d, guessed: %v\n", symbol, word, got, guessed)
	}
	// Output:
	// 0 sent as "1", read as 0, guessed: false
	// 1 sent as "01", read as 1, guessed: false
	// 0 sent as "1", read as 0, guessed: false
	// 0 sent as "1", read as 0, guessed: false
	// 2 sent as "", read as 1, guessed: true
}
