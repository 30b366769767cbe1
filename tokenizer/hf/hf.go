//go:build hf

package hf

import (
	"encoding/json"
	"fmt"
	"runtime"
	"slices"
	"unicode"
	"unicode/utf8"

	"github.com/daulet/tokenizers"

	"github.com/occ/occ/tokenizer"
	"github.com/occ/occ/tokenizer/internal/words"
)

// A Tokenizer is byte-level BPE done by Hugging Face's library. The few words
// that the library cannot take, such as those with a NUL or invalid UTF-8, go
// to [tokenizer.BPE]. The garbage collector frees the library's memory.
type Tokenizer struct {
	library  *tokenizers.Tokenizer
	bpe      *tokenizer.BPE
	splitter words.Splitter
	refused  [256]bool // the bytes that the library cannot take, or would drop
}

// Parse reads a tokenizer.json. It takes the same files as [tokenizer.ParseBPE].
func Parse(tokenizerJSON []byte) (*Tokenizer, error) {
	bpe, err := tokenizer.ParseBPE(tokenizerJSON)
	if err != nil {
		return nil, err
	}
	bare, splitter, err := bareModel(tokenizerJSON)
	if err != nil {
		return nil, fmt.Errorf("hf: %w", err)
	}
	library, err := tokenizers.FromBytes(bare)
	if err != nil {
		return nil, fmt.Errorf("hf: %w", err)
	}
	t := &Tokenizer{library: library, bpe: bpe, splitter: splitter, refused: [256]bool{0: true}}
	// The symbols of the bytes that the vocabulary lacks come last.
	known := int(library.VocabSize())
	for symbol := bpe.Size() - 1; symbol >= known && len(bpe.Bytes(symbol)) == 1; symbol-- {
		t.refused[bpe.Bytes(symbol)[0]] = true
	}
	runtime.AddCleanup(t, func(library *tokenizers.Tokenizer) { _ = library.Close() }, library)
	return t, nil
}

// bareModel keeps only the vocabulary, the merges and the splitting of words. The
// rest of a file may cut or pad the text, add a space, find special tokens or drop merges at random.
func bareModel(tokenizerJSON []byte) ([]byte, words.Splitter, error) {
	var file struct {
		Splitter struct{ Pretokenizers []json.RawMessage } `json:"pre_tokenizer"`
		Model    struct{ Vocab, Merges json.RawMessage }
	}
	if err := json.Unmarshal(tokenizerJSON, &file); err != nil {
		return nil, words.Splitter{}, err
	}
	steps := `{"type": "ByteLevel", "add_prefix_space": false, "trim_offsets": false}`
	splitter := words.Splitter{Digits: len(file.Splitter.Pretokenizers) == 2} // ParseBPE takes no other two steps
	if splitter.Digits {
		steps = `{"type": "Digits", "individual_digits": true}, ` + steps
	}
	return fmt.Appendf(nil, `{
		"pre_tokenizer": {"type": "Sequence", "pretokenizers": [%s]},
		"model": {"type": "BPE", "vocab": %s, "merges": %s}}`, steps, file.Model.Vocab, file.Model.Merges), splitter, nil
}

// Size returns the number of symbols, special and added tokens included.
func (t *Tokenizer) Size() int { return t.bpe.Size() }

// Bytes returns the text of a symbol, which is never empty.
func (t *Tokenizer) Bytes(symbol int) []byte { return t.bpe.Bytes(symbol) }

// Symbol is as [tokenizer.BPE.Symbol].
func (t *Tokenizer) Symbol(text string) (symbol int, ok bool) { return t.bpe.Symbol(text) }

// Fingerprint is that of the [tokenizer.BPE] of the same file.
func (t *Tokenizer) Fingerprint() [32]byte { return t.bpe.Fingerprint() }

// longestPassage bounds the text of one call, for which the library takes a
// hundred times as much memory.
const longestPassage = 16 << 10

// Encode is as [tokenizer.BPE.Encode].
func (t *Tokenizer) Encode(dst []int, text []byte, final bool) (symbols []int, n int) {
	start := 0 // of the words that are waiting to go to the library together
	for {
		word := text[n:][:t.splitter.Next(text[n:], final)]
		switch last, _ := utf8.DecodeLastRune(word); {
		case len(word) == 0:
			return t.appendPassage(dst, text[start:n]), n
		case !words.Standard(word) || slices.ContainsFunc(word, func(c byte) bool { return t.refused[c] }):
			dst, _ = t.bpe.Encode(t.appendPassage(dst, text[start:n]), word, true)
			start = n + len(word)
		case unicode.IsSpace(last) || n-start > longestPassage:
			// Two words of spaces would become one at the end of a passage.
			dst, start = t.appendPassage(dst, text[start:n]), n
		}
		n += len(word)
	}
}

func (t *Tokenizer) appendPassage(dst []int, text []byte) []int {
	if len(text) == 0 {
		return dst
	}
	ids := t.library.EncodeWithOptions(string(text), false).IDs
	runtime.KeepAlive(t)
	if len(ids) == 0 { // its only sign of failure; never lose the text
		dst, _ = t.bpe.Encode(dst, text, true)
	}
	for _, id := range ids {
		dst = append(dst, int(id))
	}
	return dst
}
