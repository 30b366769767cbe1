package eval

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/occ/occ/internal/lineend"
	"github.com/occ/occ/tokenizer"
)

// A segment is a run of symbols that is coded from a fresh start.
type segment struct {
	name    string
	index   int
	symbols []int
	text    []byte // what the symbols spell
}

func newSegment(name string, index int, symbols []int, t tokenizer.Tokenizer) *segment {
	s := &segment{name: name, index: index, symbols: symbols}
	for _, symbol := range symbols {
		s.text = append(s.text, t.Bytes(symbol)...)
	}
	return s
}

// readSegments cuts up to count whole segments from the start of src, and reads
// little more than that. A text too short for one is itself the only segment.
func readSegments(src io.Reader, t tokenizer.Tokenizer, count, length int) ([]*segment, error) {
	var text bytes.Buffer
	var symbols []int
	// The symbol after the last segment must be known too: it may take a CR with it.
	for ended := false; !ended && (len(symbols)-1)/length < count; {
		_, err := io.CopyN(&text, src, int64(max(text.Len(), 1<<16)))
		if ended = errors.Is(err, io.EOF); err != nil && !ended {
			return nil, err
		}
		symbols = tokenize(t, text.Bytes(), ended)
	}
	if len(symbols) == 0 {
		return nil, errors.New("it is empty")
	}
	length = min(length, len(symbols))
	segments := make([]*segment, min(count, len(symbols)/length))
	for i := range segments {
		segments[i] = newSegment(fmt.Sprint("segment ", i+1), i, symbols[i*length:][:length], t)
	}
	return segments, nil
}

// tokenize returns the symbols that a stream would make of text.
func tokenize(t tokenizer.Tokenizer, text []byte, final bool) []int {
	if lineend.Folds(t) {
		text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	}
	symbols, _ := t.Encode(nil, text, final)
	return symbols
}

// join returns a segment whose source changes from a to b exactly halfway.
func join(a, b *segment, t tokenizer.Tokenizer) *segment {
	half := min(len(a.symbols), len(b.symbols))
	return newSegment("both texts", 0, slices.Concat(a.symbols[:half], b.symbols[:half]), t)
}
