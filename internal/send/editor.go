package send

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"

	"github.com/occ/occ/internal/sniff"
	"github.com/occ/occ/loss"
)

// longestLine is how much of a line an editor holds while it waits for the end.
const longestLine = 64 << 10

// marked is text that says of each byte whether it must arrive as it is.
type marked struct {
	bytes []byte
	exact []bool
}

func (m *marked) add(p []byte, exact bool) {
	m.bytes, m.exact = append(m.bytes, p...), append(m.exact, make([]bool, len(p))...)
	if exact {
		m.slice(len(m.bytes)-len(p), len(m.bytes)).protect()
	}
}

func (m *marked) join(more marked) {
	m.bytes, m.exact = append(m.bytes, more.bytes...), append(m.exact, more.exact...)
}

func (m marked) slice(from, to int) marked { return marked{m.bytes[from:to], m.exact[from:to]} }

func (m marked) protect() {
	for i := range m.exact {
		m.exact[i] = true
	}
}

// An editor marks the matches to keep and applies the rules of loss, line by line.
type editor struct {
	out       *cutter
	keep      []*regexp.Regexp
	rewriters []loss.Rewriter
	judge     judge
	lossy     bool

	head  []byte // the start of the text, which shows whether it is UTF-16
	utf16 bool
	line  marked // held back
	cut   bool   // the start of the line has gone on without its end
	spare [2]marked
}

func newEditor(p *Policy, rules []loss.Rule, j judge, out *cutter) editor {
	e := editor{out: out, judge: j, lossy: p.Alpha > 0 || len(rules) > 0}
	if e.lossy {
		e.keep = p.Keep
	}
	for _, rule := range rules {
		e.rewriters = append(e.rewriters, rule.Start())
	}
	return e
}

func (e *editor) add(text marked) error {
	if e.lossy && len(e.head) < sniff.HeadSize {
		e.head = append(e.head, text.bytes[:min(len(text.bytes), sniff.HeadSize-len(e.head))]...)
		e.utf16 = sniff.UTF16(e.head)
	}
	if e.utf16 { // any of its bytes may be half of a character
		text.protect()
	}
	if len(e.keep) == 0 && len(e.rewriters) == 0 {
		e.out.add(text)
		return nil
	}
	for len(text.bytes) > 0 {
		n := bytes.IndexByte(text.bytes, '\n') + 1
		ends := n > 0
		if !ends {
			n = len(text.bytes)
		}
		e.line.join(text.slice(0, n))
		if text = text.slice(n, len(text.bytes)); ends || len(e.line.bytes) >= longestLine {
			if err := e.flush(ends); err != nil {
				return err
			}
		}
	}
	return nil
}

// flush passes on the line so far. Ends says whether that is all of it.
func (e *editor) flush(ends bool) error {
	line := e.line
	if len(line.bytes) == 0 {
		return nil
	}
	for _, pattern := range e.keep {
		if e.cut || !ends { // a match could reach into the part that is out of sight
			line.protect()
			break
		}
		for _, match := range pattern.FindAllIndex(bytes.TrimRight(line.bytes, "\r\n"), -1) {
			line.slice(match[0], match[1]).protect()
		}
	}
	for i, rewrite := range e.rewriters {
		edits := rewrite(loss.Piece{Text: line.bytes, Exact: line.exact, Starts: !e.cut, Ends: ends})
		edited := &e.spare[i%2]
		if err := e.apply(edited, line, edits, ends); err != nil {
			return err
		}
		line = *edited
	}
	e.out.add(line)
	e.line, e.cut = e.line.slice(0, 0), !ends
	return nil
}

// apply makes dst the line with the cheapest choice of each edit that touches nothing exact.
func (e *editor) apply(dst *marked, line marked, edits []loss.Edit, ends bool) error {
	*dst = dst.slice(0, 0)
	done, limit, size := 0, 0, len(line.bytes)
	for _, edit := range edits {
		if edit.Start < limit || edit.End < edit.Start || edit.End > size || len(edit.Choices) == 0 {
			return fmt.Errorf("occ: a rule's edit of the bytes %d to %d is out of order, outside its %d bytes, or has no choice", edit.Start, edit.End, size)
		}
		limit = edit.End
		splitsExact := edit.Start > 0 && edit.End < size && line.exact[edit.Start-1] && line.exact[edit.Start]
		if splitsExact || slices.Contains(line.exact[edit.Start:edit.End], true) {
			continue
		}
		dst.join(line.slice(done, edit.Start))
		choice, err := cheapest(e.judge, dst.bytes, edit.Choices, line.bytes[edit.End:], ends)
		if err != nil {
			return err
		}
		dst.add([]byte(choice), false)
		done = edit.End
	}
	dst.join(line.slice(done, size))
	return nil
}
