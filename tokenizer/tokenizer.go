// Package tokenizer turns bytes into the symbols that a model predicts, and back.
package tokenizer

// A Tokenizer splits any bytes into symbols numbered from 0. It is immutable
// and safe for concurrent use.
type Tokenizer interface {
	// Size returns the number of symbols in the alphabet.
	Size() int

	// Encode appends the symbols of text[:n] to dst. If final is set, n is
	// len(text). If not, Encode may leave a short tail whose symbols depend on
	// what follows; the caller passes that tail again with more text.
	Encode(dst []int, text []byte, final bool) (symbols []int, n int)

	// Bytes returns the text of a symbol. The caller must not change it.
	Bytes(symbol int) []byte
}

// Bytes is the tokenizer whose 256 symbols are the bytes themselves.
type Bytes struct{}

var everyByte = func() (all [256]byte) {
	for i := range all {
		all[i] = byte(i)
	}
	return all
}()

// Size returns 256.
func (Bytes) Size() int { return len(everyByte) }

// Encode appends one symbol for each byte of text.
func (Bytes) Encode(dst []int, text []byte, _ bool) (symbols []int, n int) {
	for _, b := range text {
		dst = append(dst, int(b))
	}
	return dst, len(text)
}

// Bytes returns the one byte that symbol stands for.
func (Bytes) Bytes(symbol int) []byte { return everyByte[symbol : symbol+1 : symbol+1] }
