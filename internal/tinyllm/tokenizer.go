package tinyllm

import "strings"

// merges are a few common pairs of English, in byte-level BPE's spelling, where Ġ is a space.
var merges = [...]string{
	"Ġ t", "Ġ a", "h e", "i n", "r e", "o n", "Ġt he", "e r", "Ġ s", "a t", "Ġ w", "Ġ o",
	"e n", "Ġ c", "i t", "i s", "a n", "o r", "e s", "Ġ b", "e d", "Ġ f", "in g", "o u",
}

// Vocab is the size of the tokenizer: the bytes in order, the merges, and <|endoftext|>.
const Vocab = 256 + len(merges) + 1

func tokenizerFiles(split bool) map[string][]byte {
	vocab := map[string]int{"<|endoftext|>": Vocab - 1}
	standIn := rune(256)
	for b := range rune(256) {
		if b > ' ' && b <= '~' || b > 0xa0 && b != 0xad {
			vocab[string(b)] = int(b)
		} else {
			vocab[string(standIn)] = int(b)
			standIn++
		}
	}
	for i, merge := range merges {
		vocab[strings.ReplaceAll(merge, " ", "")] = 256 + i
	}
	if split {
		return map[string][]byte{
			"vocab.json": marshal(vocab),
			"merges.txt": []byte("#version: 0.2\n" + strings.Join(merges[:], "\n") + "\n"),
		}
	}
	byteLevel := map[string]any{"type": "ByteLevel", "add_prefix_space": false, "trim_offsets": true}
	return map[string][]byte{"tokenizer.json": marshal(map[string]any{
		"version": "1.0",
		"added_tokens": []any{map[string]any{
			"id": Vocab - 1, "content": "<|endoftext|>", "special": true,
			"single_word": false, "lstrip": false, "rstrip": false, "normalized": false,
		}},
		"pre_tokenizer": byteLevel,
		"decoder":       byteLevel,
		"model":         map[string]any{"type": "BPE", "vocab": vocab, "merges": merges},
	})}
}
