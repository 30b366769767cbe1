package tinyllm

import "strings"

// merges are a few common pairs of English, in byte-level BPE's spelling, where Ġ is a space.
var merges = [...]string{
	"Ġ t", "Ġ a", "h e", "i n", "r e", "o n", "Ġt he", "e r", "Ġ s", "a t", "Ġ w", "Ġ o",
	"e n", "Ġ c", "i t", "i s", "a n", "o r", "e s", "Ġ b", "e d", "Ġ f", "in g", "o u",
}

// Vocab is the size of the tokenizer: the bytes in order, the merges, and <|endoftext|>.
const Vocab = 256 + len(merges) + 1

// Lacking is the bytes that a Llama's vocabulary lacks. The tokenizer gives them
// the last symbols, so its size is Vocab too.
const Lacking = "\xfd\xfe\xff"

// symbols returns the size of the vocabulary in the files.
func (o Options) symbols() int {
	if o.Llama {
		return Vocab - len(Lacking)
	}
	return Vocab
}

func tokenizerFiles(o Options) map[string][]byte {
	vocab := map[string]int{"<|endoftext|>": o.symbols() - 1}
	bytes := o.symbols() - 1 - len(merges)
	standIn := rune(256)
	for b := range rune(bytes) {
		if b > ' ' && b <= '~' || b > 0xa0 && b != 0xad {
			vocab[string(b)] = int(b)
		} else {
			vocab[string(standIn)] = int(b)
			standIn++
		}
	}
	for i, merge := range merges {
		vocab[strings.ReplaceAll(merge, " ", "")] = bytes + i
	}
	if o.SplitTokenizer {
		return map[string][]byte{
			"vocab.json": marshal(vocab),
			"merges.txt": []byte("#version: 0.2\n" + strings.Join(merges[:], "\n") + "\n"),
		}
	}
	byteLevel := map[string]any{"type": "ByteLevel", "add_prefix_space": false, "trim_offsets": true}
	splitter := byteLevel
	if o.Llama {
		splitter = map[string]any{"type": "Sequence", "pretokenizers": []any{map[string]any{"type": "Digits", "individual_digits": true}, byteLevel}}
	}
	return map[string][]byte{"tokenizer.json": marshal(map[string]any{
		"version": "1.0",
		"added_tokens": []any{map[string]any{
			"id": o.symbols() - 1, "content": "<|endoftext|>", "special": true,
			"single_word": false, "lstrip": false, "rstrip": false, "normalized": false,
		}},
		"pre_tokenizer": splitter,
		"decoder":       byteLevel,
		"model":         map[string]any{"type": "BPE", "vocab": vocab, "merges": merges},
	})}
}
