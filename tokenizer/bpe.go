package tokenizer

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"slices"

	"github.com/occ/occ/tokenizer/internal/words"
)

// BPE is the tokenizer of GPT-2 and SmolLM2: byte-level byte-pair encoding.
//
// Its symbols are those of Hugging Face's tokenizers, but for what a compressor
// needs. It takes any bytes, valid UTF-8 or not. Special and added tokens, such
// as <|endoftext|>, are plain text to it. And it cuts a run of more than 512
// bytes of letters, digits, punctuation or spaces, so that its time is linear.
// A byte that the vocabulary lacks gets a symbol of its own, after all others.
type BPE struct {
	texts  [][]byte   // by symbol
	ofByte [256]int32 // the symbol of each single byte
	rules  []rule     // by rank: the first is applied first
	ranks  map[pair]int32

	splitter words.Splitter
}

// A pair is two neighbouring symbols.
type pair struct{ left, right int32 }

// A rule merges a pair into one symbol.
type rule struct {
	pair
	merged int32
}

const noRule = math.MaxInt32

// Size returns the number of symbols, special and added tokens included.
func (b *BPE) Size() int { return len(b.texts) }

// Bytes returns the text of a symbol, which is never empty.
func (b *BPE) Bytes(symbol int) []byte { return b.texts[symbol] }

// Symbol returns the last symbol whose text is exactly text, if there is one.
// It finds special tokens too, which Encode never returns.
func (b *BPE) Symbol(text string) (symbol int, ok bool) {
	for symbol, t := range slices.Backward(b.texts) {
		if string(t) == text {
			return symbol, true
		}
	}
	return 0, false
}

// Fingerprint is a hash of the vocabulary, the merges and the way that text is
// split into words, whatever files they came from.
func (b *BPE) Fingerprint() [32]byte {
	data := binary.AppendUvarint(nil, uint64(len(b.texts)))
	for _, text := range b.texts {
		data = append(binary.AppendUvarint(data, uint64(len(text))), text...)
	}
	for _, r := range b.rules {
		data = binary.AppendUvarint(data, uint64(r.left))
		data = binary.AppendUvarint(data, uint64(r.right))
	}
	if b.splitter.Digits {
		data = append(data, "\x00\x00 single digits"...)
	}
	return sha256.Sum256(data)
}

// Encode appends the symbols of text[:n] to dst. Unless final is set, it holds
// back the last word, about 512 bytes at most. The symbols of a text do not
// depend on how it is cut into such calls.
func (b *BPE) Encode(dst []int, text []byte, final bool) (symbols []int, n int) {
	for {
		size := b.splitter.Next(text[n:], final)
		if size == 0 {
			return dst, n
		}
		dst = b.appendWord(dst, text[n:n+size])
		n += size
	}
}

// appendWord applies the rule of lowest rank, leftmost first, until none applies.
func (b *BPE) appendWord(dst []int, word []byte) []int {
	var symbolRoom, rankRoom [64]int32 // most words need no allocation
	symbols, ranks := symbolRoom[:0], rankRoom[:0]
	for _, c := range word {
		symbols = append(symbols, b.ofByte[c])
	}
	for i := range len(symbols) - 1 {
		ranks = append(ranks, b.rank(symbols[i], symbols[i+1]))
	}
	for len(ranks) > 0 {
		lowest := slices.Min(ranks)
		if lowest == noRule {
			break
		}
		i := slices.Index(ranks, lowest)
		symbols[i] = b.rules[lowest].merged
		symbols, ranks = slices.Delete(symbols, i+1, i+2), slices.Delete(ranks, i, i+1)
		for j := max(i-1, 0); j <= i && j < len(ranks); j++ {
			ranks[j] = b.rank(symbols[j], symbols[j+1])
		}
	}
	for _, symbol := range symbols {
		dst = append(dst, int(symbol))
	}
	return dst
}

func (b *BPE) rank(left, right int32) int32 {
	if rank, ok := b.ranks[pair{left, right}]; ok {
		return rank
	}
	return noRule
}
