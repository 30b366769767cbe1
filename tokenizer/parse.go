package tokenizer

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// tokenizerFile is the part of Hugging Face's tokenizer.json that matters here.
type tokenizerFile struct {
	AddedTokens []addedToken `json:"added_tokens"`
	Normalizer  *struct{ Type string }
	Splitter    preTokenizer `json:"pre_tokenizer"`
	Model       struct {
		Type         string // old files have none
		Prefix       string `json:"continuing_subword_prefix"`
		Suffix       string `json:"end_of_word_suffix"`
		IgnoreMerges bool   `json:"ignore_merges"`
		Vocab        map[string]int32
		Merges       []any // each "left right", or ["left", "right"]
	}
}

type preTokenizer struct {
	Type         string
	UseRegex     *bool          `json:"use_regex"`         // of ByteLevel
	SingleDigits bool           `json:"individual_digits"` // of Digits
	Steps        []preTokenizer `json:"pretokenizers"`     // of a Sequence
}

// last returns the step that must be ByteLevel, and whether the one before splits off each digit.
func (p preTokenizer) last() (last preTokenizer, digits bool) {
	switch {
	case len(p.Steps) == 1:
		return p.Steps[0], false
	case len(p.Steps) == 2 && p.Steps[0].Type == "Digits" && p.Steps[0].SingleDigits:
		return p.Steps[1], true
	}
	return p, false
}

func (p preTokenizer) String() string {
	if len(p.Steps) == 0 {
		return strconv.Quote(p.Type)
	}
	return fmt.Sprintf("a %s of %v", p.Type, p.Steps)
}

type addedToken struct {
	ID      int32
	Content string
}

// ParseBPE reads a Hugging Face tokenizer.json. It fails unless the file
// describes byte-level BPE in the style of GPT-2, which may first split off
// each digit, as that of SmolLM2 does.
func ParseBPE(tokenizerJSON []byte) (*BPE, error) {
	var file tokenizerFile
	err := json.Unmarshal(tokenizerJSON, &file)
	// Other kinds of model hold other types: name the kind, not the field.
	if err == nil || file.Model.Type != "" {
		if why := file.unsupported(); why != "" {
			return nil, fmt.Errorf("tokenizer: not byte-level BPE as in GPT-2: %s", why)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("tokenizer: not a tokenizer.json: %w", err)
	}
	b, err := newBPE(file.Model.Vocab, file.AddedTokens, file.Model.Merges, isRare)
	if err == nil {
		_, b.splitter.Digits = file.Splitter.last()
	}
	return b, err
}

func (f *tokenizerFile) unsupported() (why string) {
	switch last, _ := f.Splitter.last(); {
	case f.Model.Type != "" && f.Model.Type != "BPE":
		return fmt.Sprintf("its model is %q", f.Model.Type)
	case f.Normalizer != nil:
		return fmt.Sprintf("its normalizer %q changes the text", f.Normalizer.Type)
	case last.Type != "ByteLevel":
		return fmt.Sprintf("its pre_tokenizer is %v, not \"ByteLevel\" alone or after individual \"Digits\"", f.Splitter)
	case last.UseRegex != nil && !*last.UseRegex:
		return "it does not split words (use_regex)"
	case f.Model.Prefix != "" || f.Model.Suffix != "":
		return "it marks parts of words with a prefix or a suffix"
	case f.Model.IgnoreMerges:
		return "it sets ignore_merges"
	}
	return ""
}

// ParseBPEFiles reads the older form of GPT-2's tokenizer, vocab.json and merges.txt.
func ParseBPEFiles(vocabJSON, mergesTxt []byte) (*BPE, error) {
	const byteOrderMark = "\uFEFF"
	var vocab map[string]int32
	if err := json.Unmarshal(bytes.TrimPrefix(vocabJSON, []byte(byteOrderMark)), &vocab); err != nil {
		return nil, fmt.Errorf("tokenizer: not a vocab.json: %w", err)
	}
	var merges []any
	for line := range strings.Lines(strings.TrimPrefix(string(mergesTxt), byteOrderMark)) {
		line = strings.TrimRight(line, "\r\n")
		if line != "" && !strings.HasPrefix(line, "#version") {
			merges = append(merges, line)
		}
	}
	// These files do not say that they are byte-level, so only having every byte shows it.
	return newBPE(vocab, nil, merges, func(byte) bool { return false })
}

// isRare reports whether a byte could be missing from the text that a tokenizer was trained on.
func isRare(c byte) bool { return c < ' ' || c > '~' }

func newBPE(vocab map[string]int32, added []addedToken, merges []any, mayLack func(byte) bool) (*BPE, error) {
	b := new(BPE)
	var lacking []byte
	for c, letter := range letterOfByte {
		symbol, ok := vocab[string(letter)]
		if !ok && !mayLack(byte(c)) {
			return nil, fmt.Errorf("tokenizer: the vocabulary lacks the byte %#02x, so it is not byte-level BPE", c)
		} else if !ok {
			lacking = append(lacking, byte(c))
		}
		b.ofByte[c] = symbol
	}
	if err := b.setTexts(vocab, added); err != nil {
		return nil, fmt.Errorf("tokenizer: %w", err)
	}
	for _, c := range lacking {
		b.ofByte[c], b.texts = int32(len(b.texts)), append(b.texts, Bytes{}.Bytes(int(c)))
	}
	if err := b.setRules(vocab, merges); err != nil {
		return nil, fmt.Errorf("tokenizer: %w", err)
	}
	return b, nil
}

func (b *BPE) setTexts(vocab map[string]int32, added []addedToken) error {
	b.texts = make([][]byte, len(vocab)+len(added))
	size := 0
	set := func(symbol int32, text []byte) error {
		switch {
		case symbol < 0 || int(symbol) >= len(b.texts):
			return fmt.Errorf("token %q has the number %d, in a vocabulary of %d", text, symbol, len(b.texts))
		case len(text) == 0:
			return fmt.Errorf("token %d is empty", symbol)
		case b.texts[symbol] != nil:
			return fmt.Errorf("two tokens have the number %d", symbol)
		}
		b.texts[symbol], size = slices.Clip(text), max(size, int(symbol)+1)
		return nil
	}
	for token, symbol := range vocab {
		if err := set(symbol, unspell(token)); err != nil {
			return err
		}
	}
	for _, token := range added {
		if symbol, ok := vocab[token.Content]; ok && symbol == token.ID {
			continue
		}
		if err := set(token.ID, []byte(token.Content)); err != nil {
			return err
		}
	}
	b.texts = b.texts[:size]
	if gap := slices.IndexFunc(b.texts, func(text []byte) bool { return text == nil }); gap >= 0 {
		return fmt.Errorf("no token has the number %d", gap)
	}
	return nil
}

func (b *BPE) setRules(vocab map[string]int32, merges []any) error {
	b.rules, b.ranks = make([]rule, len(merges)), make(map[pair]int32, len(merges))
	for rank, merge := range merges {
		left, right := splitMerge(merge)
		if left == "" || right == "" {
			return fmt.Errorf("merge %d is not two tokens: %q", rank+1, fmt.Sprint(merge))
		}
		var symbols [3]int32
		for i, token := range [...]string{left, right, left + right} {
			symbol, ok := vocab[token]
			if !ok {
				return fmt.Errorf("merge %d needs the token %q, which the vocabulary lacks", rank+1, token)
			}
			symbols[i] = symbol
		}
		r := rule{pair{symbols[0], symbols[1]}, symbols[2]}
		b.rules[rank], b.ranks[r.pair] = r, int32(rank)
	}
	return nil
}

func splitMerge(merge any) (left, right string) {
	switch merge := merge.(type) {
	case string:
		left, right, _ = strings.Cut(merge, " ")
	case []any:
		if len(merge) == 2 {
			left, _ = merge[0].(string)
			right, _ = merge[1].(string)
		}
	}
	return left, right
}

// The files spell each byte as a visible letter: itself in Latin-1 if that is
// visible, else the next free one from U+0100 on.
var letterOfByte, byteOfLetter = func() (letters [256]rune, inverse map[rune]byte) {
	inverse = make(map[rune]byte, len(letters))
	free := rune(0x100)
	for c := range letters {
		letters[c] = rune(c)
		if c <= ' ' || 0x7f <= c && c <= 0xa0 || c == 0xad {
			letters[c] = free
			free++
		}
		inverse[letters[c]] = byte(c)
	}
	return letters, inverse
}()

// unspell returns the bytes that a token of the vocabulary spells. A token with
// other letters is a special one, and stands for itself.
func unspell(token string) []byte {
	text := make([]byte, 0, len(token))
	for _, letter := range token {
		c, ok := byteOfLetter[letter]
		if !ok {
			return []byte(token)
		}
		text = append(text, c)
	}
	return text
}
