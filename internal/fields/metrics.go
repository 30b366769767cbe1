package fields

import (
	"bytes"
	"strings"

	"github.com/occ/occ/internal/decimal"
)

// A sample is a line of Prometheus's text format: name{labels} value timestamp.
type sample struct {
	name       []byte
	start, end int // of the value
	hasLabels  bool
}

// scanMetricComment reports whether the line is one of the comments that describe a metric.
func (s *Scanner) scanMetricComment() bool {
	for _, prefix := range []string{"# HELP ", "# TYPE ", "# UNIT "} {
		if bytes.HasPrefix(s.line, []byte(prefix)) {
			s.hasMetrics = true
			return true
		}
	}
	return false
}

// scanSampleOrRow reads a line as a sample or as a part of a table, and reports whether it is a row.
func (s *Scanner) scanSampleOrRow() bool {
	m, isSample := parseSample(s.line, s.hasMetrics && s.table.header == nil)
	if !isSample {
		return s.scanTableLine()
	}
	name := spelling{key: string(m.name), column: 2}
	if !m.hasLabels && (!s.hasMetrics || s.table.header != nil) {
		// "hut 21.37" could as well be a row, or a status line in a table.
		isRow := s.scanTableLine()
		if isRow && s.table.header != nil || s.table.hasTitle(s.names.field(spelling{key: name.key})) {
			return isRow
		}
		if !isRow {
			name.column = 0
		}
	}
	// Keep a row's other columns, but not the numbers of labels.
	kept := s.result.Numbers[:0]
	for _, n := range s.result.Numbers {
		if n.Start > m.end && !m.hasLabels {
			kept = append(kept, n)
		}
	}
	s.result.Numbers, s.result.Texts = kept, s.result.Texts[:0]
	if value, ok := decimal.Parse(s.line[m.start:m.end]); ok {
		s.checkPoint(s.add(s.names.field(name), m.start, m.end, value), comma)
	}
	return false
}

// parseSample reads a line as a sample. Unless one is expected, it must have labels or a Unix time to have a timestamp.
func parseSample(line []byte, isExpected bool) (m sample, ok bool) {
	start := skipBlanks(line, 0)
	i := start
	for i < len(line) && (isLetter(line[i]) || line[i] == '_' || i > start && (isDigit(line[i]) || strings.IndexByte(":.-", line[i]) >= 0)) {
		i++
	}
	m.name = line[start:i]
	if len(m.name) == 0 || len(m.name) > maxToken || line[i-1] == ':' {
		return m, false
	}
	if brace := skipBlanks(line, i); byteAt(line, brace) == '{' {
		i, m.hasLabels = labelsEnd(line, brace), true
	}
	if i < 0 || !m.hasLabels && !isBlank(byteAt(line, i)) {
		return m, false
	}
	m.start = skipBlanks(line, i)
	for m.end = m.start; !isBlank(byteAt(line, m.end)); {
		m.end++
	}
	value := line[m.start:m.end]
	if _, isNumber := decimal.Parse(value); !isNumber && (!m.hasLabels || len(value) == 0) {
		return m, false
	}
	rest, _, _ := bytes.Cut(line[m.end:], []byte(" # ")) // an exemplar of OpenMetrics
	rest = trimBlanks(rest)
	timestamp, isNumber := decimal.Parse(rest)
	return m, len(rest) == 0 || isNumber && (m.hasLabels || isExpected || IsUnixTime(&timestamp))
}

// labelsEnd returns the position after the brace that closes the one at i, or -1.
func labelsEnd(line []byte, i int) int {
	for i++; i > 0 && i < len(line); i++ {
		switch line[i] {
		case '"':
			i = closingJSONQuote(line, i+1)
		case '=':
			if byteAt(line, skipBlanks(line, i+1)) != '"' {
				return -1
			}
		case '}':
			return i + 1
		}
	}
	return -1
}
