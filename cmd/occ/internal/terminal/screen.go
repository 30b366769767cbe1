package terminal

import (
	"bytes"
	"io"
)

// A Disarmer keeps a peer's text from commanding the terminal. It replaces
// control characters byte for byte, so that the places of guesses still hold.
type Disarmer struct {
	Dst  io.Writer
	last byte
}

func (d *Disarmer) Write(p []byte) (int, error) {
	safe := bytes.Clone(p)
	for i, b := range p {
		switch {
		case b == '\r':
			safe[i] = ' '
		case b < ' ' && b != '\n' && b != '\t', b == 0x7f:
			safe[i] = '?'
		case d.last == 0xc2 && 0x80 <= b && b < 0xa0: // U+0080 to U+009F
			safe[i] = 0xbf // makes it "¿"
		}
		d.last = b
	}
	return d.Dst.Write(safe)
}

// A Quoter sets a peer's lines apart from the user's own.
type Quoter struct {
	Dst    io.Writer
	inLine bool
}

func (q *Quoter) Write(p []byte) (int, error) {
	var quoted []byte
	for line := range bytes.Lines(p) {
		if !q.inLine {
			quoted = append(quoted, "> "...)
		}
		quoted = append(quoted, line...)
		q.inLine = line[len(line)-1] != '\n'
	}
	if _, err := q.Dst.Write(quoted); err != nil {
		return 0, err
	}
	return len(p), nil
}
