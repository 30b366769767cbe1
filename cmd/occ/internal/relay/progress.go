package relay

import (
	"errors"
	"fmt"
	"time"

	"github.com/occ/occ"
	"github.com/occ/occ/uplink"
)

// Progress is how much of the input a sender has accepted.
type Progress struct {
	Lines int // the number of the last line that it has whole
	Bytes int // how much it has of the next line, which is too long for one message
}

// offer gives a sender as many messages of b as it accepts, and removes them
// from b. The error says why it refused the next one, and names the input.
func (p *Progress) offer(s *uplink.Sender, b *Batch, input string) error {
	send := s.Send
	if b.Exact {
		send = s.SendExact
	}
	for count := len(b.Messages); len(b.Messages) > 0; {
		count = min(count, len(b.Messages))
		switch err := send(time.Now(), b.Messages[:count]...); {
		case err == nil:
			p.take(b, count)
		case count > 1 && (errors.Is(err, uplink.ErrBacklog) || errors.Is(err, occ.ErrTooLarge)):
			count /= 2
		default:
			return fmt.Errorf("%s: line %d and those after it were not accepted: %w", input, b.Line, err)
		}
	}
	return nil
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
