// Package dictionary reads dictionaries, and builds them from samples.
package dictionary

import (
	"bytes"
	"fmt"
	"io"
	"iter"
	"math"
	"os"
	"strings"

	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/predictor/blend"
)

// Read returns a dictionary's bytes. If capped is set, it refuses a file over blend's limit.
func Read(path string, capped bool) ([]byte, error) {
	limit := int64(math.MaxInt64 - 1)
	if capped {
		limit = blend.MaxDictionary
	}
	var text bytes.Buffer
	f, err := os.Open(path)
	if err == nil {
		defer f.Close()
		if info, err := f.Stat(); err == nil { // spares the copies of growing
			text.Grow(int(min(info.Size(), blend.MaxDictionary)) + bytes.MinRead)
		}
		_, err = text.ReadFrom(io.LimitReader(f, limit+1))
	}
	if int64(text.Len()) > limit {
		err = fmt.Errorf("is over the limit of %d MiB for this model; occ dict build makes a smaller one", limit>>20)
	}
	return text.Bytes(), files.About("dictionary "+path, err)
}

// The ways in which Git and editors change a file that they save again.
var changes = []func(text []byte) (changed []byte, how string){
	func(text []byte) ([]byte, string) {
		if bytes.Contains(text, []byte("\r\n")) {
			return bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), "LF line ends, not CR LF"
		}
		return bytes.ReplaceAll(text, []byte("\n"), []byte("\r\n")), "CR LF line ends, not LF"
	},
	func(text []byte) ([]byte, string) {
		if rest, ok := bytes.CutPrefix(text, []byte(files.ByteOrderMark)); ok {
			return rest, "no byte-order mark (BOM)"
		}
		return append([]byte(files.ByteOrderMark), text...), "a byte-order mark (BOM)"
	},
	func(text []byte) ([]byte, string) {
		if rest, ok := bytes.CutSuffix(text, []byte("\n")); ok {
			return bytes.TrimSuffix(rest, []byte("\r")), "no final newline"
		}
		ending := "\n"
		if bytes.Contains(text, []byte("\r\n")) {
			ending = "\r\n"
		}
		return append(bytes.Clone(text), ending...), "a final newline"
	},
}

// Variants yields each other way in which a text could have been saved, and how it differs.
func Variants(text []byte) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		for _, subset := range []int{1, 2, 4, 3, 5, 6, 7} { // single changes first
			variant, differences := text, []string(nil)
			for i, change := range changes {
				if subset>>i&1 == 1 {
					var how string
					variant, how = change(variant)
					differences = append(differences, how)
				}
			}
			if !yield(strings.Join(differences, ", and "), variant) {
				return
			}
		}
	}
}
