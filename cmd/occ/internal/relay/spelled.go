package relay

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/occ/occ/cmd/occ/internal/flags"
)

// longestLine has room for the largest datagram in hexadecimal with blanks.
const longestLine = 16 << 10

// A spelled line is a datagram or a reply.
type spelled struct {
	number int // of the line
	data   []byte
	err    error // why the line spells nothing
}

// eachSpelled calls use for each line of src that is not blank, until use returns
// an error. It takes UTF-16 too, in which PowerShell saves a program's output.
func eachSpelled(src io.Reader, alphabet flags.Alphabet, use func(spelled) error) error {
	lines := bufio.NewReaderSize(transform.NewReader(src, unicode.BOMOverride(transform.Nop)), longestLine)
	for number := 1; ; number++ {
		text, err := lines.ReadSlice('\n')
		line := spelled{number: number}
		for errors.Is(err, bufio.ErrBufferFull) {
			line.err = fmt.Errorf("the line is longer than %d bytes", longestLine)
			_, err = lines.ReadSlice('\n')
		}
		if text = bytes.TrimSpace(text); line.err == nil && len(text) > 0 {
			line.data, line.err = alphabet.Decode(text)
		}
		if line.err != nil || len(text) > 0 {
			if err := use(line); err != nil {
				return err
			}
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}
