package loss

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/occ/occ/internal/fields"
	"github.com/occ/occ/internal/sniff"
)

// A rounder is the rewriter of [Tolerances] for one text.
type rounder struct {
	limits      []limit
	root        *Tolerances // holds the report and OnReading
	scanner     *fields.Scanner
	line        int // from 1
	doubtedLine int // the last that was counted in the report
	utf16       bool

	piece   Piece
	edits   []Edit
	choices []string // of all the edits, to spare an allocation for each
	text    []byte
}

func (r *rounder) rewrite(p Piece) []Edit {
	if p.Starts {
		if r.line == 0 && sniff.UTF16(p.Text) {
			r.utf16 = true
			r.root.report.note(1, "the text is UTF-16, and goes exact; convert it to UTF-8")
		}
		r.line++
	}
	if r.utf16 {
		return nil
	}
	r.piece, r.edits, r.choices = p, r.edits[:0], r.choices[:0]
	found := r.scanner.Scan(p.body(), p.Starts, p.Ends)
	r.report(found)

	hasChecksum := found.Checksum > 0
	isFrozen := hasChecksum && slices.Contains(p.Exact[found.Checksum-1:], true)
	for i := range found.Numbers {
		if n := &found.Numbers[i]; len(n.Names) > 0 {
			r.take(n, isFrozen || n.Doubtful)
		}
	}
	if hasChecksum {
		r.mendChecksum(found.Covered, found.Checksum)
	}
	return r.edits
}

// report passes the fields and the doubts of a piece to the rule's report.
func (r *rounder) report(found *fields.Result) {
	report := &r.root.report
	for i := range found.Numbers {
		// A field is reported when it is first seen, and again if more names come to match it.
		if n := &found.Numbers[i]; n.Field.Reported <= len(n.Names) {
			n.Field.Reported = len(n.Names) + 1
			report.saw(n.Field.Name, n.Names)
		}
	}
	for _, cause := range slices.Concat(found.Doubts, found.Remarks) {
		report.note(r.line, cause)
	}
	if len(found.Doubts) > 0 && r.doubtedLine != r.line {
		r.doubtedLine = r.line
		report.countDoubt()
	}
}

// take rounds a reading of a named field, unless it must stay exact.
func (r *rounder) take(n *fields.Number, staysExact bool) {
	sent := r.piece.Text[n.Start:n.End]
	received := sent
	step := uint64(math.MaxUint64)
	for _, i := range n.Names {
		step = min(step, r.limits[i].tolerance.step(&n.Value))
	}
	if step > 1 && !staysExact {
		if rounded, decimals, ok := round(n, step, r.limits); ok {
			if text, start, end := r.format(n, &rounded, decimals); text != nil && !slices.Contains(r.piece.Exact[start:end], true) {
				received = text
				r.edit(start, end, text)
			}
		}
	}
	if onReading := r.root.OnReading; onReading != nil {
		plain := func(text []byte) string { return strings.Replace(string(bytes.TrimSpace(text)), ",", ".", 1) }
		onReading(Reading{n.Field.Name, plain(sent), plain(received)})
	}
}

func (r *rounder) edit(start, end int, text []byte) {
	if !bytes.Equal(text, r.piece.Text[start:end]) {
		r.choices = append(r.choices, string(text))
		r.edits = append(r.edits, Edit{start, end, r.choices[len(r.choices)-1:]})
	}
}

// mendChecksum changes the NMEA checksum at a position by as much as the edits
// change the bytes that it covers. So a right one stays right, and a wrong one stays wrong.
func (r *rounder) mendChecksum(covered, at int) {
	line := r.piece.Text
	var change byte
	for _, e := range r.edits {
		if e.Start >= covered {
			change ^= xor(line[e.Start:e.End]) ^ xor([]byte(e.Choices[0]))
		}
	}
	if change == 0 {
		return
	}
	old, format := line[at:at+2], "%02X"
	if bytes.ContainsAny(old, "abcdef") {
		format = "%02x"
	}
	sum, _ := strconv.ParseUint(string(old), 16, 8) // the scanner has parsed it
	r.edit(at, at+2, fmt.Appendf(nil, format, byte(sum)^change))
}

func xor(text []byte) (sum byte) {
	for _, b := range text {
		sum ^= b
	}
	return sum
}
