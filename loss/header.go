package loss

import (
	"bytes"
	"slices"
	"strings"
)

// A header is the lines that give a table its titles.
type header struct {
	delimiter byte
	titles    [][]string // of each line of the header, by column
}

// missing are the words that stand for no reading, and so make a line no header.
var missing = []string{"na", "n/a", "nan", "null", "none", "nil", "inf", "infinity", "mm", "err", "error", "true", "false"}

// scanHeader reports whether a line could be a header, and notes it if so.
func (t *table) scanHeader(r *rounder, line []byte, from int) bool {
	comment := isComment(line[from:])
	if comment {
		from = len(line) - len(bytes.TrimLeft(line[from:], "#/ \t"))
	}
	inTable := len(t.header.titles) > 0 && len(t.candidates) == 0
	if from == len(line) || len(line) > maxTitleLine || inTable && isDigit(line[from]) {
		return false
	}
	delimiter := delimiterOf(line[from:])
	var open bool
	if t.cells, open = split(t.cells[:0], line, from, delimiter); open || hasPair(line) {
		return false
	}
	cells, words, named := t.cells[:filled(t.cells)], 0, false
	for i, c := range cells {
		text := line[c.start:c.end]
		switch {
		case len(text) == 0 && (i == 0 || !inTable):
		case len(text) == 0 || strings.IndexByte("0123456789+-.$!", text[0]) >= 0:
			continue
		case inTable && !comment && slices.Contains(missing, strings.ToLower(string(text))):
			continue
		}
		words++
		// A first header may have numbers among its titles, if it has a name that was asked for.
		named = named || t.bare.cells == 0 && !inTable && slices.ContainsFunc(r.rule.limits, func(l limit) bool { return strings.EqualFold(l.name, string(text)) })
	}
	if words < len(cells) && !named || len(cells) == 0 || len(cells) > maxColumns {
		return false
	}
	titles := make([]string, len(cells))
	for i, c := range cells {
		titles[i] = strings.ReplaceAll(string(line[c.start:c.end]), `""`, `"`)
	}
	if comment && inTable && len((header{delimiter, [][]string{titles}}).matching(r)) == 0 {
		return true // a remark between rows leaves the header in force
	}
	t.candidates = append(t.candidates[max(0, len(t.candidates)-maxCandidates+1):], header{delimiter, [][]string{titles}})
	return true
}

// hasPair reports whether a line has a key=value pair with a number.
func hasPair(line []byte) bool {
	for _, rest, ok := bytes.Cut(line, []byte("=")); ok && len(rest) > 0; _, rest, ok = bytes.Cut(rest, []byte("=")) {
		if isDigit(rest[0]) || rest[0] == '-' {
			return true
		}
	}
	return false
}

// matching returns, for each limit that matches a title, the columns that it
// matches. Letter case counts only where that tells two titles apart.
func (h header) matching(r *rounder) map[int][]int {
	columns := map[int][]int{}
	for i, l := range r.rule.limits {
		for _, fold := range []func(string) string{strings.Clone, strings.ToLower} {
			for _, titles := range h.titles {
				for c, title := range titles {
					if matches(fold(l.name), fold(title)) && title != "" {
						columns[i] = append(columns[i], c)
					}
				}
			}
			if len(columns[i]) > 0 && !strings.Contains(l.name, "*") {
				break
			}
		}
	}
	return columns
}

// adopt makes a header of the candidates that fit a row, if any do.
func (t *table) adopt(r *rounder, fits func(header) bool) bool {
	var chosen header
	for _, h := range t.candidates {
		if !fits(h) {
			continue
		}
		if h.delimiter != chosen.delimiter || len(h.titles[0]) != len(chosen.titles[0]) {
			chosen = header{delimiter: h.delimiter}
		}
		chosen.titles = append(chosen.titles, h.titles[0])
	}
	if chosen.titles == nil {
		return false
	}
	*t = table{header: chosen, cells: t.cells, bare: t.bare}
	for i, title := range chosen.titles[0] {
		if c := t.column(r, i); title != "" {
			c.name = title
		}
	}
	for limit, columns := range chosen.matching(r) {
		for _, c := range columns {
			t.columns[c].limits = append(t.columns[c].limits, limit)
		}
	}
	for i := range t.columns {
		slices.Sort(t.columns[i].limits)
	}
	return true
}
