package relay

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/terminal"
)

// firstReplies takes the replies that are already there.
func (p *Pump) firstReplies() error {
	if p.Replies == nil {
		return nil
	}
	if !p.Replies.isPipe {
		return p.pollReplies(true)
	}
	for patience := time.After(pollTime); p.hearsPipe() && !p.Replies.idle; {
		select {
		case line, ok := <-p.Replies.piped:
			if err := p.takePiped(line, ok); err != nil {
				return err
			}
		case <-patience:
			return nil
		}
	}
	return nil
}

func (p *Pump) pollReplies(isFirst bool) error {
	lines, err := p.Replies.poll(isFirst)
	for _, line := range lines {
		if err := p.takeReply(line); err != nil {
			return err
		}
	}
	return files.About(p.Replies.path, err)
}

func (p *Pump) takePiped(line spelled, ok bool) error {
	if !ok {
		p.Replies.piped = nil
		return nil
	}
	if p.Replies.idle = errors.Is(line.err, io.EOF); p.Replies.idle || line.number == 0 && line.err == nil {
		return nil // a writer has closed the pipe, or opened it
	}
	return p.takeReply(line)
}

func (p *Pump) takeReply(line spelled) error {
	p.askDelay = 0
	if line.err == nil {
		if line.err = p.Sender.HandleReply(line.data); !errors.Is(line.err, occ.ErrDamaged) {
			return line.err
		}
	}
	p.report(fmt.Errorf("%s: line %d: %w", p.Replies.path, line.number, line.err))
	return nil
}

func (p *Pump) report(err error) {
	terminal.Report(err)
	p.failed = terminal.ErrReported
}

// hearsPipe reports whether replies may still come through a pipe. Once a writer
// has closed it, another is waited for only as long as the input goes on.
func (p *Pump) hearsPipe() bool {
	return p.Replies != nil && p.Replies.piped != nil && (p.Live || !p.Replies.idle)
}
