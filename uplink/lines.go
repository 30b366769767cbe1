package uplink

import (
	"bytes"
	"context"
	"errors"
	"time"
)

// lineBatch is about how many bytes of lines are given to the Sender at a time,
// so that a large write fits the backlog piece by piece.
const lineBatch = 64 << 10

// A LineWriter gives a [Sender] each line that is written to it as one message,
// with its line break, so the messages joined together are the text. It can take
// the place of an [occ.Writer]. It is not safe for concurrent use.
type LineWriter struct {
	sender  *Sender
	partial []byte // the start of a line
	cut     bool   // an earlier part of that line has been sent
	closed  bool
}

// NewLineWriter returns a LineWriter that sends with s, at the present time.
func NewLineWriter(s *Sender) *LineWriter { return &LineWriter{sender: s} }

// Write sends the lines that p completes, and holds the start of the next in
// memory. A line that is longer than [MaxMessage] is sent as several messages.
//
// If the backlog is full, Write waits while [Sender.Run] is running, and
// otherwise returns [ErrBacklog]. After an error, p[n:] may be written again.
func (w *LineWriter) Write(p []byte) (n int, err error) {
	if w.closed {
		return 0, errClosed
	}
	backlog := w.sender.config.backlogLimit()
	for n < len(p) {
		rest := p[n:]
		room := MaxMessage - len(w.partial)
		end := bytes.IndexByte(rest[:min(len(rest), room)], '\n') + 1
		switch {
		case end == 0 && len(rest) < room:
			w.partial = append(w.partial, rest...)
			return len(p), nil
		case end == 0:
			end, err = room, w.sendPart(rest[:room])
		case w.cut:
			err = w.sendPart(rest[:end])
		default:
			end, err = w.sendLines(rest, end, min(lineBatch, backlog/2))
		}
		if err != nil {
			return n, err
		}
		n += end
	}
	return n, nil
}

// sendLines sends the line that ends at text[end-1], and those after it that fit
// in limit bytes of the backlog. It returns where the last one ends.
func (w *LineWriter) sendLines(text []byte, end, limit int) (int, error) {
	lines := [][]byte{append(w.partial, text[:end]...)}
	limit -= len(lines[0]) + itemCost
	for line := range bytes.Lines(text[end:]) {
		if limit -= len(line) + itemCost; limit < 0 || line[len(line)-1] != '\n' {
			break
		}
		lines, end = append(lines, line), end+len(line)
	}
	return end, w.send(lines, false)
}

// sendPart sends what is held and then more, which are not a whole line. They are
// sent exact, because a rule of loss would misread them.
func (w *LineWriter) sendPart(more []byte) error {
	part := append(w.partial, more...)
	if err := w.send([][]byte{part}, true); err != nil {
		return err
	}
	w.cut = part[len(part)-1] != '\n'
	return nil
}

func (w *LineWriter) send(messages [][]byte, exact bool) error {
	s := w.sender
	for {
		before, _, _ := s.watch.look()
		err := s.send(time.Now(), messages, exact)
		if err == nil {
			w.partial = w.partial[:0]
		}
		if running, _ := s.watch.status(); !running || !errors.Is(err, ErrBacklog) {
			return err
		}
		if err := s.await(context.Background(), func(confirmed int64) bool { return confirmed > before }); err != nil {
			return err
		}
	}
}

// Flush sends the start of a line as a message, and calls [Sender.Flush].
func (w *LineWriter) Flush() error {
	if len(w.partial) > 0 {
		if err := w.sendPart(nil); err != nil {
			return err
		}
	}
	w.sender.Flush()
	return nil
}

// Close flushes. It does not close the Sender, nor wait for anything to arrive:
// call [Sender.Wait] for that.
func (w *LineWriter) Close() error {
	err := w.Flush()
	w.closed = w.closed || err == nil
	return err
}
