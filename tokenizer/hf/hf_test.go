//go:build hf

package hf

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/occ/occ/internal/fetch"
	"github.com/occ/occ/tokenizer"
	"github.com/occ/occ/tokenizer/internal/words"
)

var _ tokenizer.Tokenizer = (*Tokenizer)(nil)

func gpt2File(tb testing.TB) []byte { return fileOf(tb, "distilgpt2") }

// forEachModel runs a test with the tokenizer of each family.
func forEachModel(t *testing.T, test func(*testing.T, *Tokenizer)) {
	for _, name := range []string{"distilgpt2", "smollm2"} {
		t.Run(name, func(t *testing.T) { test(t, parse(t, fileOf(t, name))) })
	}
}

func fileOf(tb testing.TB, name string) []byte {
	if testing.Short() {
		tb.Skip("needs a download")
	}
	folder, err := fetch.Model(tb.Context(), name, nil)
	if err != nil {
		tb.Fatal(err)
	}
	return read(tb, filepath.Join(folder, "tokenizer.json"))
}

func read(tb testing.TB, path string) []byte {
	data, err := os.ReadFile(path)
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func parse(tb testing.TB, file []byte) *Tokenizer {
	t, err := Parse(file)
	if err != nil {
		tb.Fatal(err)
	}
	return t
}

// fragments are model-written, to meet every rule of the pattern in many scripts.
var fragments = strings.Split("the| quick|Fox|'s|'t|'re|'ve|'m|'ll|'d|'S|'|’s|l|r| |  |\n|\n\n|\r\n|\t|\v|\x1c|\u0085|\u00a0|\u2003|\u3000|\u200b|\ufeff|"+
	"7|2048| 3.14|½|Ⅻ|٣|!|...|--|://|_|(|\"|é|e\u0301|Straße|Привет|κόσμε|שלום|مرحبا|नमस्ते|สวัสดี|世界|こんにちは|한국어|🙂|👩‍🚀|\ufffd|<", "|")

func mixture(random *rand.Rand, fragments []string) (text []byte) {
	for range random.IntN(30) {
		text = append(text, fragments[random.IntN(len(fragments))]...)
	}
	return text
}

// The library gets each text whole here, so that it does the splitting too.
func TestLibraryAgreesWithPureGo(t *testing.T) { forEachModel(t, testLibraryAgrees) }

func testLibraryAgrees(t *testing.T, hf *Tokenizer) {
	texts := [][]byte{read(t, "../../LICENSE"), read(t, "../parse.go"), []byte("one<|endoftext|>two")}
	random := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		texts = append(texts, mixture(random, fragments))
	}
	for r := rune(1); r <= unicode.MaxRune; r++ { // a contraction shows the class of what is before it
		if c := string(r); words.Standard([]byte(c)) && (r < 0x3400 || r%16 == 0) {
			texts = append(texts, []byte(c+"'s a"+c+"1  "+c+"\n\n"+c))
		}
	}
	known := int(hf.library.VocabSize())
	for _, text := range texts {
		ids, _ := hf.library.Encode(string(text), false)
		symbols, _ := hf.bpe.Encode(nil, text, true)
		if slices.Max(append(symbols, 0)) >= known {
			continue // the library drops a byte that its vocabulary lacks
		}
		if !slices.EqualFunc(ids, symbols, func(id uint32, symbol int) bool { return int(id) == symbol }) {
			t.Fatalf("%.200q: the library gives %v, and pure Go %v", text, ids, symbols)
		}
	}
}

func TestAnyBytesInAnyPieces(t *testing.T) { forEachModel(t, testAnyBytes) }

func testAnyBytes(t *testing.T, hf *Tokenizer) {
	hard := append(slices.Clone(fragments), "\x00", "\x04", "\x1d", "\xff", "\xe4\xb8", "caf\xe9", "\U0002EBF0", "<|endoftext|>",
		strings.Repeat("ab", 300), strings.Repeat(" ", 511), strings.Repeat("世", 171))
	random := rand.New(rand.NewPCG(3, 4))
	texts := [][]byte{bytes.Repeat([]byte("many words "), longestPassage/4)}
	for range 2000 {
		texts = append(texts, mixture(random, hard))
	}
	for _, text := range texts {
		want, _ := hf.bpe.Encode(nil, text, true)
		cut := random.IntN(len(text) + 1)
		got, n := hf.Encode(nil, text[:cut], false)
		got, _ = hf.Encode(got, text[n:], true)
		var back []byte
		for _, symbol := range got {
			back = append(back, hf.Bytes(symbol)...)
		}
		if !slices.Equal(got, want) || !bytes.Equal(back, text) {
			t.Fatalf("%q cut at %d: got %v, want %v", text, cut, got, want)
		}
	}
}

func TestSettingsThatChangeTextAreIgnored(t *testing.T) {
	file := strings.NewReplacer(
		`"truncation":null`, `"truncation":{"max_length":1,"strategy":"LongestFirst","stride":0}`,
		`"add_prefix_space":false`, `"add_prefix_space":true`,
		`"dropout":null`, `"dropout":1.0`,
	).Replace(string(gpt2File(t)))
	if got, _ := parse(t, []byte(file)).Encode(nil, []byte("Hello world"), true); !slices.Equal(got, []int{15496, 995}) {
		t.Errorf("got %v", got)
	}
}

func BenchmarkGPT2(b *testing.B) {
	file := gpt2File(b)
	hf := parse(b, file)
	b.Run("parse/go", func(b *testing.B) {
		for b.Loop() {
			if _, err := tokenizer.ParseBPE(file); err != nil {
				b.Fatal(err)
			}
		}
	})
	for name, text := range map[string][]byte{
		"prose":    read(b, "../../LICENSE"),
		"run=64kB": bytes.Repeat([]byte("a"), 1<<16),
		"run=1MB":  bytes.Repeat([]byte("a"), 1<<20),
	} {
		for kind, t := range map[string]tokenizer.Tokenizer{"go": hf.bpe, "hf": hf} {
			b.Run(name+"/"+kind, func(b *testing.B) {
				b.SetBytes(int64(len(text)))
				for b.Loop() {
					t.Encode(nil, text, true)
				}
			})
		}
	}
}
