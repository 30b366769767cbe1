package relay

import "fmt"

// Progress is how much of the input a sender has accepted.
type Progress struct {
	Lines int // the number of the last line that it has whole
	Bytes int // how much it has of the next line, which is too long for one message
}

// take removes from b its first count messages, which the sender has accepted.
func (p *Progress) take(b *Batch, count int) {
	if b.Piece {
		p.Bytes += len(b.Messages[0])
	} else {
		b.Line, p.Bytes = b.Line+count, 0
	}
	b.Messages, p.Lines = b.Messages[count:], b.Line-1
}

// Advice tells the user what to give to a later run on the same state.
func (p Progress) Advice() string {
	if p == (Progress{}) {
		return "no line was accepted"
	}
	accepted := fmt.Sprintf("the first %d lines", p.Lines)
	if p.Bytes > 0 {
		accepted += fmt.Sprintf(" and %d bytes of the next", p.Bytes)
	}
	return accepted + " were accepted and are in the state; give a later run only the rest"
}
