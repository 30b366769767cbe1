package llm_test

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/tinyllm"
	"github.com/occ/occ/loss"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/llm"
	"github.com/occ/occ/predictor/ngram"
)

func open(t *testing.T, nameOrFolder string) *llm.Model {
	m, err := llm.Open(t.Context(), nameOrFolder)
	check(t, err)
	t.Cleanup(func() { check(t, m.Close()) })
	return m
}

func tinyLlama(t *testing.T) *llm.Model {
	return open(t, tinyllm.Folder(t, tinyllm.Options{Llama: true}))
}

func withDictionary(t *testing.T, base predictor.Model, text []byte) occ.Option {
	m, err := ngram.New(ngram.WithBase(base), ngram.WithDictionary(text))
	check(t, err)
	return occ.WithModel(m)
}

func compress(t *testing.T, text []byte, opts ...occ.Option) []byte {
	var stream bytes.Buffer
	w, err := occ.NewWriter(&stream, opts...)
	check(t, err)
	_, err = w.Write(text)
	check(t, cmp.Or(err, w.Close()))
	return stream.Bytes()
}

func decompress(t *testing.T, stream []byte, model occ.Option) []byte {
	r, err := occ.NewReader(bytes.NewReader(stream), model)
	check(t, err)
	text, err := io.ReadAll(r)
	check(t, err)
	return text
}

func golden(t *testing.T, name string) []byte {
	data, err := os.ReadFile(filepath.Join("testdata", name))
	check(t, err)
	return data
}

// TestGoldenStreams decodes the files that testdata/README.md describes. CI also runs it on other CPUs.
func TestGoldenStreams(t *testing.T) {
	for _, name := range []string{"tiny", "smollm2"} {
		t.Run(name, func(t *testing.T) {
			var base *llm.Model
			switch {
			case name == "tiny":
				base = tinyLlama(t)
			case testing.Short():
				t.Skip("needs a download")
			default:
				base = open(t, name)
			}
			stream := func(t *testing.T, kind string, model occ.Option) {
				if got := decompress(t, golden(t, name+kind+".occ"), model); !bytes.Equal(got, golden(t, name+kind+".txt")) {
					t.Errorf("got %q", got)
				}
			}
			t.Run("short", func(t *testing.T) { stream(t, ".short", occ.WithModel(base)) })
			t.Run("dictionary", func(t *testing.T) {
				model := withDictionary(t, base, golden(t, "dictionary.txt"))
				stream(t, ".lossy", model)
				codec, err := occ.NewPacketCodec(model)
				check(t, err)
				packet, err := hex.DecodeString(strings.TrimSpace(string(golden(t, name+".packet"))))
				check(t, err)
				if got, _, err := codec.Unpack(packet); err != nil || !bytes.Equal(got, golden(t, name+".short.txt")) {
					t.Errorf("the packet gave %q, %v", got, err)
				}
			})
		})
	}
}

func TestALlamaTakesAnyBytes(t *testing.T) {
	text := make([]byte, 600)
	_, err := rand.NewChaCha8([32]byte{}).Read(text)
	check(t, err)
	text = append(text, tinyllm.Lacking+"<|endoftext|> 12\r\n"...)
	base := tinyLlama(t)
	for _, model := range []occ.Option{occ.WithModel(base), withDictionary(t, base, text[300:])} {
		stream := compress(t, text, model)
		if got := decompress(t, stream, model); !bytes.Equal(got, text) {
			t.Errorf("the stream gave %q", got)
		}
		if format := stream[3]; format != 3 {
			t.Errorf("the stream is of format %d, but no older one has this model", format)
		}
		codec, err := occ.NewPacketCodec(model)
		check(t, err)
		packet, err := codec.Pack(text[550:])
		check(t, err)
		if got, _, err := codec.Unpack(packet); err != nil || !bytes.Equal(got, text[550:]) {
			t.Errorf("the packet gave %q, %v", got, err)
		}
	}
}

func TestALlamaTakesRulesOfLoss(t *testing.T) {
	model := occ.WithModel(tinyLlama(t))
	within, err := loss.Within("temp=0.5")
	check(t, err)
	if got := decompress(t, compress(t, []byte("id=17 temp=21.23\n"), model, occ.WithLoss(within)), model); string(got) != "id=17 temp=21.0\n" {
		t.Errorf("within a tolerance: %q", got)
	}
	got := decompress(t, compress(t, []byte("Meet me at the station, then.\n"), model, occ.WithLoss(loss.WordsOnly())), model)
	if words := strings.NewReplacer(",", "", ".", "").Replace(strings.ToLower(string(got))); words != "meet me at the station then\n" {
		t.Errorf("words only: %q", got)
	}
}

func TestConnectionsShareALlama(t *testing.T) {
	text := golden(t, "dictionary.txt")
	model := withDictionary(t, tinyLlama(t), text)
	var group sync.WaitGroup
	for i := range 4 {
		near, far := net.Pipe()
		sender, err := occ.NewConn(near, model)
		check(t, err)
		receiver, err := occ.NewConn(far, model)
		check(t, err)
		want := text[100*i:][:300]
		group.Go(func() {
			if _, err := sender.Write(want); cmp.Or(err, sender.Close()) != nil {
				t.Errorf("connection %d could not be written and closed: %v", i, err)
			}
		})
		group.Go(func() {
			defer receiver.Close()
			if got, err := io.ReadAll(receiver); err != nil || !bytes.Equal(got, want) {
				t.Errorf("connection %d gave %q, %v", i, got, err)
			}
		})
	}
	group.Wait()
}

func TestEncoderWithALlama(t *testing.T) {
	m := tinyLlama(t)
	sender, err := m.NewPredictor()
	check(t, err)
	receiver, err := m.NewPredictor()
	check(t, err)
	encoder, err := occ.NewEncoder(sender, occ.WithAlpha(0.2))
	check(t, err)
	decoder, err := occ.NewDecoder(receiver, occ.WithAlpha(0.2))
	check(t, err)
	symbols, _ := m.Tokenizer().Encode(nil, golden(t, "dictionary.txt")[:300], true)
	for i, symbol := range symbols {
		word, err := encoder.Encode(symbol)
		check(t, err)
		if got, guessed, err := decoder.Decode(word); err != nil || got != symbol && !guessed {
			t.Fatalf("symbol %d is %d, want %d: %v", i, got, symbol, err)
		}
	}
	if guesses := int(decoder.Stats().Guesses); guesses == 0 || guesses > len(symbols)/5 {
		t.Errorf("%d guesses among %d symbols", guesses, len(symbols))
	}
}
