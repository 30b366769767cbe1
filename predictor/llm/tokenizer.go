package llm

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/occ/occ/predictor/llm/internal/checkpoint"
	"github.com/occ/occ/tokenizer"
)

func readTokenizer(folder string) (tokenizer.Tokenizer, error) {
	path := filepath.Join(folder, "tokenizer.json")
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return readOlderTokenizer(folder, err)
	} else if err != nil {
		return nil, err
	}
	bpe, err := tokenizer.ParseBPE(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	size, err := checkpoint.VocabSize(folder)
	if err != nil {
		return nil, err
	}
	if bpe.Size() > size {
		if bpe, err = withoutAddedTokens(bpe, data, size); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	return bpe, nil
}

func readOlderTokenizer(folder string, missing error) (tokenizer.Tokenizer, error) {
	path := filepath.Join(folder, "vocab.json")
	vocab, vocabErr := os.ReadFile(path)
	merges, mergesErr := os.ReadFile(filepath.Join(folder, "merges.txt"))
	if vocabErr != nil || mergesErr != nil {
		return nil, fmt.Errorf("%w, and vocab.json with merges.txt cannot be read either", missing)
	}
	bpe, err := tokenizer.ParseBPEFiles(vocab, merges)
	if err != nil {
		return nil, fmt.Errorf("%s or merges.txt: %w", path, err)
	}
	return bpe, nil
}

// withoutAddedTokens returns the whole tokenizer but for its added tokens from a
// number on. Fine-tuning often adds a padding token and gives the network no
// row for it. No text is ever encoded to an added token, so none is missed.
func withoutAddedTokens(whole *tokenizer.BPE, tokenizerJSON []byte, from int) (*tokenizer.BPE, error) {
	type token struct {
		ID      int    `json:"id"`
		Content string `json:"content"`
	}
	var file map[string]json.RawMessage
	var list struct {
		Added []token `json:"added_tokens"`
	}
	err := json.Unmarshal(tokenizerJSON, &list)
	beyond := func(t token) bool { return t.ID >= from }
	if err != nil || !slices.ContainsFunc(list.Added, beyond) {
		return whole, err
	}
	if err := json.Unmarshal(tokenizerJSON, &file); err != nil {
		return nil, err
	}
	if file["added_tokens"], err = json.Marshal(slices.DeleteFunc(list.Added, beyond)); err != nil {
		return nil, err
	}
	if tokenizerJSON, err = json.Marshal(file); err != nil {
		return nil, err
	}
	return tokenizer.ParseBPE(tokenizerJSON)
}

func fingerprintOf(t tokenizer.Tokenizer) []byte {
	if t, ok := t.(interface{ Fingerprint() [32]byte }); ok {
		sum := t.Fingerprint()
		return sum[:]
	}
	var symbols []byte
	for symbol := range t.Size() {
		text := t.Bytes(symbol)
		symbols = append(binary.AppendUvarint(symbols, uint64(len(text))), text...)
	}
	return symbols
}
