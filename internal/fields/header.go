package fields

import (
	"bytes"
	"math"
	"slices"
	"strings"
)

// The bounds on a header.
const (
	maxColumns    = 4096
	maxHeaderLine = 16 << 10
)

// A header is a line that gives a table its titles, or may do so.
type header struct {
	line      []byte
	isComment bool
	delimiter byte
	cells     []cell
	titles    []string // up to the last that is not empty
	names     [][]int  // by column, the indices of the names that match its title

	evidence
	// While it is a candidate: how many rows have fitted it alone, and how many lines have not.
	hits, misses int
}

// evidence counts the cells of a line that speak for or against its being a header.
type evidence struct {
	filled      int
	known       int // titles of the header in force, names that were asked for, or common titles
	identifiers int // other cells that are spelled like titles
	prose       int
	twoFaced    int // of the prose, the cells that can be titles too, such as "low" and "heating"
	units       int
	numbers     int
	namesProse  bool // a name that was asked for is a word of prose, as "low" is, so others may be titles too
	hasTitle    bool // a known cell is no unit
	inPlace     int  // titles that the header in force has in the same column
	sameFirst   bool // the first is among those
	timeFirst   bool // the first names a time
	isFragment  bool // the line is a part of the header in force, as if that were repeated and cut
}

// parseHeader returns the header that a line would be, or nil if it has no titles.
func (s *Scanner) parseHeader(line []byte) *header {
	h := &header{line: bytes.Clone(line), isComment: isComment(line)}
	from := 0
	if h.isComment {
		from = len(line) - len(commentText(line))
	}
	h.delimiter = delimiterOf(line[from:])
	var open bool
	h.cells, open = split(nil, line, from, h.delimiter)
	if open || len(line) > maxHeaderLine || len(h.cells) > maxColumns || filled(h.cells) == 0 {
		return nil
	}
	classify(h.cells, line)
	for _, c := range h.cells[:filled(h.cells)] {
		h.titles = append(h.titles, strings.ReplaceAll(string(c.text(line)), `""`, `"`))
	}
	h.matchNames(s.names.patterns)
	h.weigh(s.table.header, s.names.patterns)
	return h
}

// commentText returns a comment without its mark, and without a label such as "Fields:".
func commentText(line []byte) []byte {
	line = bytes.TrimLeft(line, "#/ \t")
	if label, rest, ok := bytes.Cut(line, []byte(":")); ok && headerLabels.has(label) {
		return bytes.TrimLeft(rest, " \t")
	}
	return line
}

var headerLabels = newWordSet(`fields columns cols header format`)

// matchNames finds the names of each column. Letter case counts only where it tells two titles apart.
func (h *header) matchNames(patterns []string) {
	h.names = make([][]int, len(h.titles))
	for i, pattern := range patterns {
		hasOwnCase := !strings.Contains(pattern, "*") && slices.Contains(h.titles, pattern)
		for c, title := range h.titles {
			if title == pattern || !hasOwnCase && title != "" && Match(strings.ToLower(pattern), strings.ToLower(title)) {
				h.names[c] = append(h.names[c], i)
			}
		}
	}
}

func (h *header) weigh(current *header, patterns []string) {
	var currentTitles []string
	if current != nil {
		currentTitles = current.titles
		h.isFragment = len(h.line) < len(current.line) && (bytes.HasPrefix(current.line, h.line) || bytes.HasSuffix(current.line, h.line))
	}
	for i, title := range h.titles {
		if title == "" {
			continue
		}
		h.filled++
		text, class := []byte(title), h.cells[i].class
		isInPlace := i < len(currentTitles) && strings.EqualFold(currentTitles[i], title)
		isShared := isInPlace || slices.Contains(currentTitles, title)
		isNamed := slices.ContainsFunc(h.names[i], func(n int) bool { return patterns[n] != "*" })
		h.sameFirst = h.sameFirst || isInPlace && i == 0
		h.timeFirst = h.timeFirst || i == 0 && KindOf(title) == Time && !hasWord(text, alarmWords.has) && !notTitle.Match(text)
		if isInPlace && (h.sameFirst || len(h.titles) == len(currentTitles) && h.delimiter == current.delimiter) {
			h.inPlace++
		}
		if isUnit(text) && !isShared && !slices.Contains(patterns, title) {
			h.units++
		} else if isShared || KindOf(title) != Unknown {
			h.hasTitle = true
		}
		switch {
		case class == number:
			h.numbers++
		case isShared:
			h.known++
		case isProse(text) && !slices.Contains(patterns, title):
			if h.prose++; !isOnlyProse(text) {
				h.twoFaced++
			}
		case isProse(text):
			h.known++
			h.namesProse = true
		case isNamed || KindOf(title) != Unknown || i == 0 && keyTitles.has(text):
			h.known++
		case class != 0 && isIdentifier(text):
			h.identifiers++
		}
	}
}

func (h *header) isNamed() bool {
	return slices.ContainsFunc(h.names, func(names []int) bool { return len(names) > 0 })
}

// isStampedTitle reports whether a cell is a title after the time that a
// terminal has put before each line, as in "10:00:00 -> millis".
func isStampedTitle(text []byte) bool {
	i := bytes.LastIndexByte(text, ' ')
	return i > 0 && KindOf(string(text[i+1:])) == Time && !isUnit(text[i+1:])
}

// mayBeNumberedTitles reports whether the current cells may be a header such as
// depth,10,20: a word where the rows have none, and then rising numbers that are unlike the readings.
func (t *table) mayBeNumberedTitles(line []byte) bool {
	first := t.cells[0].text(line)
	if t.header == nil || len(t.cells) != t.width || t.width < 3 || len(t.columns) == 0 || !t.columns[0].holdsNoNames() || isProse(first) || t.goesOn() {
		return false
	}
	isTitle, last := KindOf(string(first)) != Unknown, int64(math.MinInt64)
	for i := range t.cells {
		if c := &t.cells[i]; c.class == number {
			if level(&c.value) < last || c.value.Decimals > 0 && !isTitle {
				return false
			}
			last = level(&c.value)
		}
	}
	return true
}

// mayBeTitles reports whether the classified cells of a line could be titles.
// A row that has numbers is told from titles that are numbers by its other cells.
func (s *Scanner) mayBeTitles(cells []cell, line []byte) bool {
	t := &s.table
	if count(cells, word) == 0 {
		return false
	}
	numbers := 0
	for _, c := range cells {
		text := c.text(line)
		if c.class == stamp && (bytes.IndexByte(text, ':') >= 0 || !slices.ContainsFunc(text, isLetter)) {
			numbers++ // a date or a time
		} else if c.class == number {
			numbers++
		}
	}
	switch first := string(cells[0].text(line)); {
	case numbers == 0:
		return true
	case cells[0].class&(number|stamp) != 0 && (numbers > 1 || !isStampedTitle(cells[0].text(line))):
		return false
	case t.header != nil && first == t.header.titles[0] && first != "":
		return len(t.columns) == 0 || t.columns[0].classes&word == 0 || bytes.Equal(line, t.header.line)
	case t.mayBeNumberedTitles(line):
		return true
	case t.rows >= settledRows || t.hasNamedColumn():
		return false
	}
	return slices.ContainsFunc(cells, func(c cell) bool {
		return c.class == word && slices.ContainsFunc(s.names.patterns, func(p string) bool { return strings.EqualFold(p, string(c.text(line))) })
	})
}
