package relay

import (
	"bytes"
	"sync"
	"time"

	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/uplink"
)

// A Merger prints the messages of many senders to one output, and never lets two
// senders share a line. It is safe for concurrent use.
type Merger struct {
	Printer
	// Tag puts the sender's name and a tab before each line, and ends each message with a line break.
	Tag bool

	mu       sync.Mutex
	unended  string // the sender whose last message has left a line open
	messages int64
	bytes    int64
}

// Print writes the messages of a sender.
func (m *Merger) Print(name string, messages []uplink.Message) error {
	var text []byte
	size := 0
	for _, message := range messages {
		if size += len(message.Data); message.Missing > 0 {
			terminal.Note("%s: %s", name, Missing(message))
		}
		if m.Tag {
			text = appendTagged(text, name, m.Text(message))
		} else {
			text = append(text, m.Text(message)...)
		}
	}
	if err := m.write(name, text, len(messages), size); err != nil {
		return err
	}
	return m.Write(nil) // which syncs, while other senders can write
}

func appendTagged(dst []byte, name string, text []byte) []byte {
	for line := range bytes.SplitSeq(bytes.TrimSuffix(text, []byte("\n")), []byte("\n")) {
		dst = append(append(dst, name...), '\t')
		for i, c := range line {
			// Terminals and many readers of lines start a new one at a lone CR too.
			if dst = append(dst, c); c == '\r' && i+1 < len(line) && line[i+1] != '\r' {
				dst = append(append(dst, name...), '\t')
			}
		}
		dst = append(dst, '\n')
	}
	return dst
}

func (m *Merger) write(name string, text []byte, messages, size int) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.messages, m.bytes = m.messages+int64(messages), m.bytes+int64(size)
	if len(text) == 0 {
		return nil
	}
	if m.unended != "" && m.unended != name {
		text = append([]byte{'\n'}, text...)
	}
	if m.unended = ""; text[len(text)-1] != '\n' {
		m.unended = name
	}
	return (&Printer{Out: m.Out}).Write(text)
}

// Totals returns how many messages have been printed, and their bytes.
func (m *Merger) Totals() (messages, bytes int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.messages, m.bytes
}

// maxComplaints are printed in each complaintPeriod.
const maxComplaints, complaintPeriod = 20, time.Minute

// Complaints prints what a collector refuses, so seldom that strangers cannot
// fill the log. It is safe for concurrent use.
type Complaints struct {
	mu      sync.Mutex
	since   time.Time
	printed map[string]bool
}

// Report prints an error about a sender, unless it or too many others were printed lately.
func (c *Complaints) Report(name string, err error) {
	text := terminal.Printable(terminal.Message(err))
	if name != "" {
		text = name + ": " + text
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if now := time.Now(); now.Sub(c.since) > complaintPeriod {
		c.since, c.printed = now, map[string]bool{}
	}
	if c.printed[text] || len(c.printed) == maxComplaints {
		return
	}
	terminal.Note("%s", text)
	if c.printed[text] = true; len(c.printed) == maxComplaints {
		terminal.Note("further errors are not shown for up to a minute")
	}
}
