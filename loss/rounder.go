package loss

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/occ/occ/internal/sniff"
)

// A rounder is the rewriter of [Tolerances] for one text.
type rounder struct {
	rule  *Tolerances
	line  int // from 1
	utf16 bool
	table table
	pairs pairs
	keys  map[string]*field

	piece      Piece
	frozen     bool // the rest of the line stays as it is
	isSentence bool // the line is NMEA from its start
	edits      []Edit
	choices    []string // of all the edits, to spare an allocation for each
	readings   []Reading
	claims     claims
	text       []byte
}

// A field is a column or a key.
type field struct {
	name   string
	limits []int // of the rule, that match it
	seen   bool
	padded bool // with zeros
	// The byte that has shown itself to be its decimal point, or 0.
	point byte
}

// A place is where a number may stand in a piece.
type place struct {
	start, end int
	// Where its width must not change, align is the side that stays put: 'l' or 'r'.
	align byte
	// doubtful is the decimal point that may as well part thousands here.
	doubtful byte
}

func (r *rounder) rewrite(p Piece) []Edit {
	if p.Starts {
		if r.line == 0 && sniff.UTF16(p.Text) {
			r.utf16 = true
			r.rule.note(1, "the text is UTF-16, and goes exact; convert it to UTF-8")
		}
		r.line, r.frozen = r.line+1, false
	}
	if r.utf16 {
		return nil
	}
	r.piece, r.edits, r.choices, r.readings = p, r.edits[:0], r.choices[:0], r.readings[:0]
	text, from := p.body(), 0
	if p.Starts && bytes.HasPrefix(text, []byte("\xef\xbb\xbf")) {
		from = 3
	}
	// A checksum could not be mended if it is out of sight or must be exact.
	sentence, star := findSentence(text)
	r.frozen = r.frozen || !p.Ends && startsSentence(text) || star >= 0 && (sentence < 0 && !p.Starts || slices.Contains(p.Exact[star:], true))
	if r.isSentence = sentence == from; sentence >= 0 {
		text = text[:star]
	}

	r.claims = claims{cells: r.claims.cells[:0]}
	r.table.scan(r, text, from)
	inTable := len(r.edits)
	r.claims.complete = true
	if r.pairs.scan(r, text, from); inTable > 0 && len(r.edits) > inTable {
		slices.SortFunc(r.edits, func(a, b Edit) int { return a.Start - b.Start })
	}
	if sentence >= 0 {
		r.mendChecksum(sentence, star)
	}
	for _, reading := range r.readings {
		r.rule.origin.OnReading(reading)
	}
	return r.edits
}

func (r *rounder) note(cause string) { r.rule.note(r.line, cause) }

// key returns the field of a key.
func (r *rounder) key(name []byte) *field {
	if f := r.keys[string(name)]; f != nil {
		return f
	}
	f := &field{name: string(name)}
	for i, l := range r.rule.limits {
		if matches(l.name, f.name) {
			f.limits = append(f.limits, i)
		}
	}
	if r.keys == nil || len(r.keys) == maxFields {
		r.keys = map[string]*field{}
	}
	r.keys[f.name] = f
	return f
}

// take rounds what stands at a place, if that is a number and its field is named.
func (r *rounder) take(f *field, at place) {
	if f.seen && len(f.limits) == 0 {
		return
	}
	old := r.piece.Text[at.start:at.end]
	d, ok := parseDecimal(old)
	if !ok {
		return
	}
	if !f.seen {
		f.seen = true
		r.rule.saw(f)
	}
	if len(f.limits) == 0 {
		return
	}
	step := uint64(math.MaxUint64)
	for _, i := range f.limits {
		step = min(step, r.rule.limits[i].tolerance.step(&d))
	}
	if d.mayBeThousands(at.doubtful) && f.point != d.point {
		r.note(fmt.Sprintf("a number such as 1%c234 may or may not have decimals, and goes exact until its field shows which", d.point))
		step = 0
	} else {
		f.point, f.padded = cmp.Or(d.point, f.point), f.padded || d.padded
	}
	if !r.frozen && !r.claim(at, step) {
		return
	}
	received := old
	if step > 1 && !r.frozen {
		if text, start, end := r.format(f, &d, step, at); text != nil && !slices.Contains(r.piece.Exact[start:end], true) {
			received = text
			r.edit(start, end, text)
		}
	}
	r.report(f, old, received)
}

func (r *rounder) edit(start, end int, text []byte) {
	if !bytes.Equal(text, r.piece.Text[start:end]) {
		r.choices = append(r.choices, string(text))
		r.edits = append(r.edits, Edit{start, end, r.choices[len(r.choices)-1:]})
	}
}

func (r *rounder) report(f *field, sent, received []byte) {
	if r.rule.origin.OnReading != nil {
		plain := func(text []byte) string { return strings.Replace(string(bytes.TrimSpace(text)), ",", ".", 1) }
		r.readings = append(r.readings, Reading{f.name, plain(sent), plain(received)})
	}
}

// format returns the rounded number and the bytes that it replaces, or nil if
// it does not fit its column.
func (r *rounder) format(f *field, d *decimal, step uint64, at place) (text []byte, start, end int) {
	line, start, end := r.piece.Text, at.start, at.end
	exponent, whole := line[start+d.mantissaEnd:end], 1
	if f.padded {
		whole = max(d.whole, 1)
	}
	decimals := d.round(step)
	if at.align == 0 {
		if d.digits == 0 && d.point != 0 { // 0.0 is cheaper than 0.0E-05
			exponent, decimals = nil, max(min(decimals-d.exponent, r.zeroDecimals(f)), 1)
		}
		r.text = append(d.appendTo(r.text[:0], whole, decimals), exponent...)
		return r.text, start, end
	}

	r.text = append(d.appendTo(r.text[:0], whole, d.decimals+d.dropped), exponent...)
	for len(r.text) < end-start {
		if at.align == 'l' {
			r.text = append(r.text, ' ')
		} else {
			r.text = slices.Insert(r.text, 0, ' ')
		}
	}
	// A longer number takes a blank from beside it, but never the last.
	switch grown := len(r.text) - (end - start); {
	case grown == 0:
	case grown == 1 && at.align == 'r' && (bytes.HasSuffix(line[:start], []byte("  ")) || string(line[:start]) == " " && r.piece.Starts):
		start--
	case grown == 1 && at.align == 'l' && bytes.HasPrefix(line[end:], []byte("  ")):
		end++
	default:
		return nil, 0, 0
	}
	if n := len(r.edits); n > 0 && r.edits[n-1].End >= start && r.edits[n-1].Start < start {
		return nil, 0, 0 // its neighbour has taken the other blank
	}
	return r.text, start, end
}

// zeroDecimals returns how many decimals the field's plain readings get.
func (r *rounder) zeroDecimals(f *field) int {
	t := r.rule.limits[f.limits[0]].tolerance
	decimals := -t.exponent
	for step := 2 * t.digits; step%10 == 0 && step > 0; step /= 10 {
		decimals--
	}
	return min(decimals, maxDigits)
}
