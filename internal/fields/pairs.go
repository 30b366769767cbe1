package fields

import (
	"bytes"
	"slices"

	"github.com/occ/occ/internal/decimal"
)

// pair reads the value of a key that starts at start. From is the position after the equals sign.
func (s *Scanner) pair(start int, key []byte, from int) int {
	t, line := &s.text, s.line
	i := skipBlanks(line, from)
	first, end := byteAt(line, i), wordEnd(line, i)
	if first == '"' || first == '\'' {
		end = i + 1
		for end < len(line) && line[end] != first && (!endsWord[line[end]] || line[end] == ',') {
			end++
		}
	}
	if s.isCut(start, end) || byteAt(line, end) == ',' && s.isCut(start, end+1) {
		return needMore
	}
	t.pairs++
	switch {
	case first == '[' && !t.inLink:
		s.json.openArrayOf(key)
		return i + 1
	case first == '"' || first == '\'':
		if byteAt(line, end) != first {
			s.openQuote(i)
			return i + 1
		}
		if n := s.pairNumber(key, i+1, end); n != nil {
			s.checkPoint(n, comma)
			n.Doubtful = n.Doubtful || t.inLabels
		}
		return end + 1
	case byteAt(line, end) == '=' && i > from: // the value is empty, and this is the next key
		return i
	case end > i && byteAt(line, end) != '=' && (end < len(line) || s.ends):
		s.bareValue(key, i, end)
	}
	s.noteWord(line[i:end])
	return max(end, from)
}

func (s *Scanner) bareValue(key []byte, start, end int) {
	line, numberEnd := s.line, end
	if last := line[end-1]; last == 'i' || last == 'u' { // an integer of InfluxDB's line protocol
		numberEnd--
	}
	n := s.pairNumber(key, start, numberEnd)
	switch {
	case n == nil:
	case byteAt(line, end) == ',' && isDigit(byteAt(line, end+1)) && n.Value.Point == 0:
		s.text.hasLooseComma = true
		s.distrust(n, "a value such as key=20,4 may be one number or two, and goes exact")
	case isControl(byteAt(line, end)) || isControl(byteAt(line, end+1)):
		s.distrust(n, "the last digit of a value just before binary data may belong to that data, so the value goes exact")
	case bytes.HasSuffix(line[:start], []byte("  ")):
		n.Align = Right
	case bytes.HasPrefix(line[end:], []byte("  ")):
		n.Align = Left
	}
}

// pairNumber records the value of a pair, or returns nil if it is no number.
func (s *Scanner) pairNumber(key []byte, start, end int) *Number {
	field := func() *Field { return s.names.field(spelling{key: string(key)}) }
	value, ok := decimal.Parse(s.line[start:end])
	if !ok {
		s.addText(field, start, end)
		return nil
	}
	n := s.add(field(), start, end, value)
	n.isPair = true
	if s.text.inLink {
		s.distrust(n, "a value inside a link goes exact")
	}
	return n
}

// dropPairsInFreeText keeps a name that a table's column has from matching
// pairs in that table's notes and status lines.
func (s *Scanner) dropPairsInFreeText(mayBeRow bool) {
	if s.text.pairs == 0 || !mayBeRow && s.text.pairs >= s.text.words {
		return
	}
	s.result.Numbers = slices.DeleteFunc(s.result.Numbers, func(n Number) bool {
		isTitle := n.isPair && s.table.hasTitle(n.Field)
		s.doubtIf(isTitle && (!mayBeRow || !s.ends), "a key=value pair in a table's text goes exact if the name is also a column's")
		return isTitle
	})
}
