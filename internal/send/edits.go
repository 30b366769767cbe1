package send

import (
	"fmt"
	"slices"

	"github.com/occ/occ/loss"
)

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

// apply makes dst the line with the cheapest choice of each edit that touches nothing exact.
func (e *editor) apply(dst *marked, piece loss.Piece, edits []loss.Edit) error {
	line := marked{piece.Text, piece.Exact}
	*dst = dst.slice(0, 0)
	done, limit, size := 0, 0, len(line.bytes)
	for _, edit := range edits {
		if edit.Start < limit || edit.End < edit.Start || edit.End > size || len(edit.Choices) == 0 {
			return fmt.Errorf("occ: a rule's edit of the bytes %d to %d is out of order, outside its %d bytes, or has no choice", edit.Start, edit.End, size)
		}
		limit = edit.End
		splitsExact := edit.Start > 0 && edit.End < size && line.exact[edit.Start-1] && line.exact[edit.Start]
		choices := edit.Choices
		if isOtherLength := func(c string) bool { return len(c) != edit.End-edit.Start }; piece.KeepLength && slices.ContainsFunc(choices, isOtherLength) {
			choices = slices.DeleteFunc(slices.Clone(choices), isOtherLength)
		}
		if len(choices) == 0 || splitsExact || slices.Contains(line.exact[edit.Start:edit.End], true) {
			continue
		}
		dst.join(line.slice(done, edit.Start))
		choice, err := cheapest(e.judge, dst.bytes, choices, line.bytes[edit.End:], piece.Ends)
		if err != nil {
			return err
		}
		dst.add([]byte(choice), false)
		done = edit.End
	}
	dst.join(line.slice(done, size))
	return nil
}
