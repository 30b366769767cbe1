package relay

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/flags"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/uplink"
)

// A Printer writes a receiver's messages.
type Printer struct {
	Out      *os.File
	Spelling *flags.Messages
	Guess    *flags.Guess
	// Sync waits until the messages are on the disk, if Out is a file. Otherwise a
	// power cut could lose messages that the state says were handed over.
	Sync bool
}

// Text returns a message as it is printed.
func (p *Printer) Text(m uplink.Message) []byte {
	if p.Spelling.IsSet() {
		return append(p.Spelling.Encode(m.Data), '\n')
	}
	return p.Guess.Apply(m.Data, m.Guesses, terminal.StyleFor(p.Out))
}

// Print writes messages, and names on standard error those that are missing.
func (p *Printer) Print(messages []uplink.Message) error {
	var text []byte
	for _, m := range messages {
		if m.Missing > 0 {
			terminal.Note("%s", Missing(m))
		}
		text = append(text, p.Text(m)...)
	}
	return p.Write(text)
}

// Write writes the text of messages. If a file has no room for all of it, none of
// it stays there, since the messages will be offered again.
func (p *Printer) Write(text []byte) error {
	n, err := p.Out.Write(text)
	if p.Sync {
		switch info, statErr := p.Out.Stat(); {
		case statErr != nil || !info.Mode().IsRegular():
		case err == nil:
			err = p.Out.Sync()
		case n > 0:
			_ = p.Out.Truncate(info.Size() - int64(n)) // the first error is the one to report
		}
	}
	if err != nil {
		return OutputError{files.About("standard output", err)}
	}
	return nil
}

// Missing names the messages that are missing before m.
func Missing(m uplink.Message) string {
	if m.Missing == 1 {
		return fmt.Sprintf("message %d is missing", m.Number-1)
	}
	return fmt.Sprintf("messages %d to %d are missing", m.Number-m.Missing, m.Number-1)
}

// A ModelError says why the model that a datagram asks for cannot be opened.
type ModelError struct{ Err error }

func (e ModelError) Error() string { return e.Err.Error() }
func (e ModelError) Unwrap() error { return e.Err }

// isRefusal reports whether an error is about one datagram, so that others may still pass.
func isRefusal(err error) bool {
	_, isModel := errors.AsType[ModelError](err)
	return isModel || errors.Is(err, uplink.ErrAbandoned) || errors.Is(err, occ.ErrDamaged) || errors.Is(err, occ.ErrModel) || errors.Is(err, occ.ErrVersion) || errors.Is(err, occ.ErrTooLarge)
}

// Receive gives the datagrams in src to a receiver, and writes its replies. It
// reports a line that is refused, goes on, and then returns terminal.ErrReported.
func Receive(ctx context.Context, r *uplink.Receiver, src io.Reader, alphabet flags.Alphabet, p *Printer, replies io.Writer) error {
	var failed error
	err := eachSpelled(src, alphabet, func(line spelled) error {
		var reply []byte
		if line.err == nil {
			if reply, line.err = r.Receive(line.data, p.Print); line.err != nil && !isRefusal(line.err) {
				return line.err
			}
		}
		if line.err != nil {
			terminal.Report(fmt.Errorf("line %d: %w", line.number, line.err))
			failed = terminal.ErrReported
		}
		if reply != nil {
			if _, err := replies.Write(append(alphabet.Encode(reply), '\n')); err != nil {
				return err
			}
		}
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	return failed
}
