// Package relay runs the two ends of the uplink on files and pipes, where
// messages, datagrams and replies are each one to a line.
package relay

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/occ/occ/cmd/occ/internal/flags"
	"github.com/occ/occ/internal/sniff"
	"github.com/occ/occ/uplink"
)

// A Batch is messages that were read together, and so can share one write to the disk.
type Batch struct {
	Messages [][]byte
	Line     int  // the number of the first one's line
	Exact    bool // no rule and no guess may change them
	// Piece means that the batch's only message is part of a long line, which goes on in the next batch.
	Piece bool
	// Err, in a batch of no messages, is a line that is not valid, or the error that ends the input.
	Err error
}

// canTake reports whether the message of next can join b.
func (b Batch) canTake(next Batch) bool {
	return b.Err == nil && b.Exact == next.Exact && !b.Piece && !next.Piece
}

// A Source cuts an input into messages.
type Source struct {
	Spelling *flags.Messages
	// Head, if not nil, is shown the start of the input before any batch is made.
	Head func(head []byte)

	line    int
	cut     bool // the start of this line has gone without its end
	notText bool
}

// readSize is the most that is read at a time, and so the size of a batch.
const readSize = 64 << 10

// Read sends the batches of src to the channel that it returns, and closes that
// at the end of src or of ctx. Each line is a message, with its line break. A line
// longer than a message can be is sent as several.
func (s *Source) Read(ctx context.Context, src io.Reader) <-chan Batch {
	batches := make(chan Batch)
	go func() {
		defer close(batches)
		if s.Spelling.IsSet() {
			src = fromUTF16(src)
		}
		var text []byte
		for buf, first := make([]byte, readSize), true; ; {
			n, err := src.Read(buf)
			text = append(text, buf[:n]...)
			if first && n > 0 {
				first = false
				s.start(text)
			}
			var ready []Batch
			ready, text = s.split(text, err != nil)
			if err != nil && !errors.Is(err, io.EOF) {
				ready = append(ready, Batch{Err: err})
			}
			for _, b := range ready {
				select {
				case batches <- b:
				case <-ctx.Done():
					return
				}
			}
			if err != nil {
				return
			}
		}
	}()
	return batches
}

// fromUTF16 converts src to UTF-8 if it starts with the byte-order mark of UTF-16,
// as PowerShell saves it. It waits for the first byte.
func fromUTF16(src io.Reader) io.Reader {
	r := bufio.NewReaderSize(src, readSize)
	switch first, err := r.Peek(1); {
	case err != nil:
		return failedReader{err}
	case first[0] == 0xFF || first[0] == 0xFE:
		return transform.NewReader(r, unicode.BOMOverride(transform.Nop))
	}
	return r
}

// A failedReader gives the error that Peek has taken, which a source may give only once.
type failedReader struct{ err error }

func (r failedReader) Read([]byte) (int, error) { return 0, r.err }

// IsText reports whether an input that starts with head is text that loss can apply to.
func IsText(head []byte) bool { return !sniff.UTF16(head) && !sniff.Binary(head) }

func (s *Source) start(head []byte) {
	s.notText = !IsText(head)
	if s.Head != nil {
		s.Head(head)
	}
}

// split returns the batches of the lines in text, and the rest of it.
func (s *Source) split(text []byte, atEnd bool) (batches []Batch, rest []byte) {
	longest := uplink.MaxMessage
	if s.Spelling.IsSet() {
		longest = int(s.Spelling.LineSize(uplink.MaxMessage))
	}
	for len(text) > 0 {
		n := bytes.IndexByte(text[:min(len(text), longest)], '\n') + 1
		ends := n > 0
		if !ends && len(text) < longest && !atEnd {
			break
		} else if !ends {
			n = min(len(text), longest)
		}
		if !s.cut {
			s.line++
		}
		// A rule would misread a line that it cannot see whole.
		b := Batch{Line: s.line, Exact: s.notText || s.cut || !ends, Piece: !ends && n == longest}
		message := text[:n:n]
		if s.Spelling.IsSet() {
			message, b.Err = s.decode(message, b.Piece)
		}
		switch last := len(batches) - 1; {
		case b.Err != nil:
			batches = append(batches, b)
		case s.cut && s.Spelling.IsSet(): // the rest of a line that has been reported
		case last >= 0 && batches[last].canTake(b):
			batches[last].Messages = append(batches[last].Messages, message)
		default:
			b.Messages = [][]byte{message}
			batches = append(batches, b)
		}
		text, s.cut = text[n:], !ends
	}
	return batches, bytes.Clone(text)
}

func (s *Source) decode(line []byte, tooLong bool) ([]byte, error) {
	if s.cut {
		return nil, nil
	}
	var message []byte
	var err error
	if !tooLong {
		message, err = s.Spelling.Decode(line, s.line)
	}
	if tooLong || len(message) > uplink.MaxMessage {
		err = fmt.Errorf("line %d: the message is longer than %d bytes", s.line, uplink.MaxMessage)
	}
	return message, err
}
