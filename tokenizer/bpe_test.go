package tokenizer

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/occ/occ/tokenizer/internal/words"
)

var smallMerges = []string{"Ġ t", "h e", "Ġt he", "a a", "aa aa", "Ġ Ġ", "Ċ Ċ", "' s", "Ã ©", "ÿ ÿ", "e r"}

func smallVocab() map[string]int {
	vocab := make(map[string]int)
	for c, letter := range letterOfByte {
		vocab[string(letter)] = c
	}
	for _, merge := range smallMerges {
		vocab[strings.ReplaceAll(merge, " ", "")] = len(vocab)
	}
	return vocab
}

type object = map[string]any

// smallFile returns a tokenizer.json, after edit has changed it.
func smallFile(t testing.TB, edit func(file, model object, vocab map[string]int)) []byte {
	vocab := smallVocab()
	model := object{"type": "BPE", "vocab": vocab, "merges": smallMerges}
	file := object{
		"added_tokens":  []object{{"id": len(vocab), "content": "<|endoftext|>"}},
		"pre_tokenizer": object{"type": "ByteLevel"},
		"model":         model,
	}
	if edit != nil {
		edit(file, model, vocab)
	}
	return marshal(t, file)
}

func marshal(t testing.TB, v any) []byte {
	data, err := json.Marshal(v)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func parse(t testing.TB, file []byte) *BPE {
	b, err := ParseBPE(file)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// checkText encodes text at once and in pieces, and decodes it.
func checkText(t *testing.T, b *BPE, text []byte, piece int) {
	t.Helper()
	want, n := b.Encode(nil, text, true)
	var back []byte
	for _, symbol := range want {
		back = append(back, b.Bytes(symbol)...)
	}
	if n != len(text) || !bytes.Equal(back, text) {
		t.Fatalf("%.80q came back as %.80q, with %d of %d bytes taken", text, back, n, len(text))
	}

	var got []int
	var tail []byte
	for more := range slices.Chunk(text, piece) {
		tail = append(tail, more...)
		got, n = b.Encode(got, tail, false)
		if tail = tail[n:]; len(tail) > words.Long+4 {
			t.Fatalf("%d bytes were held back", len(tail))
		}
	}
	if got, _ = b.Encode(got, tail, true); !slices.Equal(got, want) {
		t.Fatalf("%.80q has other symbols in pieces of %d bytes", text, piece)
	}
}

func TestMergeOrder(t *testing.T) {
	b := parse(t, smallFile(t, nil))
	for _, want := range []string{" the/r/e", "aaaa/aa/a", "i/t/'s", "c/a/f/é", "x/  / the", "\xff\xff/\xff"} {
		symbols, _ := b.Encode(nil, []byte(strings.ReplaceAll(want, "/", "")), true)
		var got []string
		for _, symbol := range symbols {
			got = append(got, string(b.Bytes(symbol)))
		}
		if strings.Join(got, "/") != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestSpecialTokenIsPlainText(t *testing.T) {
	b := parse(t, smallFile(t, nil))
	special, ok := b.Symbol("<|endoftext|>")
	if !ok || special != b.Size()-1 {
		t.Fatalf("Symbol = %d, %v", special, ok)
	}
	if symbols, _ := b.Encode(nil, b.Bytes(special), true); slices.Contains(symbols, special) {
		t.Error("the text of the special token became the token")
	}
	if _, ok := b.Symbol("no such token"); ok {
		t.Error("Symbol found a token that is not there")
	}
}

func TestAnyCut(t *testing.T) {
	b := parse(t, smallFile(t, nil))
	parts := []string{" ", " ", "\n", "\t", "'", "s", "r", "e", "l", "the", "aa", "7", "é", "世", "\u2003", "\xff", "\xe4", "\x00", "🙂"}
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		var text []byte
		for range random.IntN(20) {
			text = append(text, parts[random.IntN(len(parts))]...)
		}
		checkText(t, b, text, 1+random.IntN(4))
	}
}

// Bounded words and a bounded tail are what keep the time linear.
func TestLongRuns(t *testing.T) {
	b := parse(t, smallFile(t, nil))
	checkText(t, b, bytes.Repeat([]byte("a"), 1<<20), 100)
	for _, unit := range []string{" ", "\n", "7", "世", "\u2003", "\xff", "🙂"} {
		checkText(t, b, append(bytes.Repeat([]byte(unit), 3*words.Long), 'x'), 1)
	}
}

func FuzzEncode(f *testing.F) {
	for _, seed := range []string{"", "it's the  end\n\n", "<|endoftext|>", "caf\xc3", "\xff\xfea\x00", "'l'll  '", strings.Repeat("é", 600)} {
		f.Add([]byte(seed), uint8(0))
		f.Add([]byte(seed), uint8(2))
	}
	b := parse(f, smallFile(f, nil))
	f.Fuzz(func(t *testing.T, text []byte, piece uint8) { checkText(t, b, text, int(piece)+1) })
}
