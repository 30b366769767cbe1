package loss

import (
	"bytes"
	"slices"
	"strconv"
)

// A table finds the columns of a text: their delimiter, their titles, and which
// lines are rows. When in doubt it leaves a line alone.
type table struct {
	// candidates are the latest lines that could be headers, such as a title
	// above one and the units below it. The next row decides among them.
	candidates []header
	header     header // in force; it has no titles if there is none
	columns    []column
	isRagged   bool // its rows have been seen to differ in length with no padding

	bare       shape // of the last line under no header
	isSettled  bool  // the line before that had the same
	lastLength int   // of the last row
	openLines  int   // for which a quoted cell may still go on
	cells      []cell
	part       partialRow
	held       []byte // the parts so far of a line that is cut
}

type column struct {
	field
	start, end int  // in the last row
	left       bool // it has been seen to be aligned to the left
}

// A partialRow is how far a row has come when a piece ends inside it.
type partialRow struct {
	usable  bool
	column  int
	between bool // the last part ended with a delimiter
}

const (
	maxCandidates = 8
	maxColumns    = 4096
	maxTitleLine  = 16 << 10
	maxOpenLines  = 1000
)

func (t *table) scan(r *rounder, line []byte, from int) {
	p := r.piece
	switch trimmed := bytes.TrimLeft(line[from:], " \t"); {
	case t.openLines > 0:
		if t.openLines--; bytes.Count(line, []byte(`"`))%2 == 1 {
			t.openLines = 0
		}
		r.frozen = true
	case bytes.IndexByte(line[:max(len(line)-1, 0)], '\r') >= 0:
		r.note("columns are not counted where lines end in CR alone; convert them to LF")
		t.part.usable = false
	case !p.Starts || !p.Ends:
		t.scanPart(r, line, from)
	case len(trimmed) == 0 || trimmed[0] == '{' || trimmed[0] == '[' && bytes.IndexByte(trimmed, '"') >= 0:
	case !t.scanHeader(r, line, from) && !isComment(trimmed):
		t.scanRow(r, line, from)
	}
}

// fits splits a line as a row under h, and reports whether it has h's columns.
func (t *table) fits(h header, line []byte, from int) (fits, open bool) {
	t.cells, open = split(t.cells[:0], line, from, h.delimiter)
	n := len(h.titles[0])
	return filled(t.cells) <= n && (len(t.cells) >= n || open), open
}

func (t *table) column(r *rounder, i int) *column {
	for len(t.columns) <= i {
		c := column{field: field{name: strconv.Itoa(len(t.columns) + 1)}}
		for j, l := range r.rule.limits {
			if l.name == c.name || l.name == "*" {
				c.limits = append(c.limits, j)
			}
		}
		t.columns = append(t.columns, c)
	}
	return &t.columns[i]
}

func (t *table) scanRow(r *rounder, line []byte, from int) {
	if len(t.candidates) > 0 {
		adopted := t.adopt(r, func(h header) bool {
			fits, _ := t.fits(h, line, from)
			return fits && (len(h.titles[0]) > 1 || h.delimiter == blanks && bytes.Count(line, []byte(",")) < 2 && !bytes.ContainsAny(line, ";|"))
		})
		if !adopted && t.header.titles != nil { // they were remarks between rows
			t.candidates = nil
		}
	}
	delimiter, fits, open := t.header.delimiter, false, false
	if t.header.titles != nil {
		fits, open = t.fits(t.header, line, from)
	} else {
		fits, open = t.fitsBare(r, line, from)
		delimiter = t.bare.delimiter
	}
	if open && delimiter != blanks && (t.header.titles != nil || len(t.cells) > 1) {
		t.openLines = maxOpenLines
	}
	if !fits {
		if t.header.titles != nil && t.isNamed() {
			r.note("a line that has not as many cells as the header goes exact")
		}
		return
	}
	// Rows of one length are aligned, even if a single blank parts their cells.
	padded := slices.ContainsFunc(t.cells, func(c cell) bool { return c.padded })
	t.isRagged = t.isRagged || t.lastLength > 0 && len(line) != t.lastLength && !padded
	t.lastLength = len(line)
	for i, c := range t.cells[:min(len(t.cells), maxColumns)] {
		t.take(r, i, c, delimiter, padded || delimiter == blanks && len(t.cells) > 1 && !t.isRagged)
	}
}

func (t *table) isNamed() bool {
	return slices.ContainsFunc(t.columns, func(c column) bool { return len(c.limits) > 0 })
}

func (t *table) take(r *rounder, i int, c cell, delimiter byte, aligned bool) {
	col := t.column(r, i)
	at := place{start: c.start, end: c.end, doubtful: ','}
	if delimiter == ';' {
		at.doubtful = '.'
	}
	if aligned && !c.quoted {
		if col.end > 0 && (c.start == col.start) != (c.end == col.end) {
			col.left = c.start == col.start
		}
		if at.align = 'r'; col.left {
			at.align = 'l'
		}
		col.start, col.end = c.start, c.end
	}
	r.take(&col.field, at)
}

// scanPart rounds the whole cells in a part of a line. That takes a header
// with a delimiter, since the part cannot show what kind of line it is in.
func (t *table) scanPart(r *rounder, line []byte, from int) {
	p, part := r.piece, &t.part
	if p.Starts {
		t.held = t.held[:0]
		*part = partialRow{usable: t.header.titles != nil && t.header.delimiter != blanks && len(t.candidates) == 0 && !isComment(line[from:])}
	}
	t.held = append(t.held, line[from:min(len(line), from+maxTitleLine+1-len(t.held))]...)
	if part.usable = part.usable && bytes.IndexByte(line, '"') < 0; part.usable {
		t.cells, _ = split(t.cells[:0], line, from, t.header.delimiter)
		for i, c := range t.cells {
			isCut := i == 0 && !part.between && !p.Starts || i == len(t.cells)-1 && !p.Ends
			if !isCut && part.column+i < len(t.header.titles[0]) && !c.padded {
				t.take(r, part.column+i, c, t.header.delimiter, false)
			}
		}
		part.column += len(t.cells) - 1
		part.between = len(line) > 0 && line[len(line)-1] == t.header.delimiter
	}
	if p.Ends && len(t.held) <= maxTitleLine { // what the whole line says of the table is still learned
		frozen, watch := r.frozen, len(r.readings)
		r.frozen, r.piece = true, Piece{Text: t.held, Starts: true, Ends: true}
		t.scan(r, t.held, 0)
		r.frozen, r.piece, r.readings = frozen, p, r.readings[:watch]
	}
}
