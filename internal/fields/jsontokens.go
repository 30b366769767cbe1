package fields

import (
	"bytes"

	"github.com/occ/occ/internal/decimal"
)

// jsonToken reads a token of JSON, and returns its end.
func (s *Scanner) jsonToken(i int) int {
	p, b := &s.json, s.line[i]
	top := p.top()
	switch {
	case p.inString:
		return s.skipString(i)
	case isBlank(b) || b == '\r':
	case b == '"' && (p.Expect == expectKey || p.Expect == expectValue):
		return s.jsonString(i)
	case b == ':' && p.Expect == expectColon:
		p.Expect = expectValue
	case b == ',' && p.Expect == expectComma && top.IsArray:
		p.Expect, top.Later = expectValue, true
	case b == ',' && p.Expect == expectComma:
		p.Expect = expectKey
	case (b == '{' || b == '[') && p.Expect == expectValue && len(p.Frames) < maxNesting:
		p.open(jsonFrame{IsArray: b == '[', IsInline: b == '[' && !endsWord[byteAt(s.line, skipBlanks(s.line, i+1))]})
	case b == ']' && top.IsArray || b == '}' && !top.IsArray && (p.Expect == expectKey || p.Expect == expectComma):
		p.Frames, p.Expect = p.Frames[:len(p.Frames)-1], expectComma
		if !p.isOpen() {
			p.reset()
		}
	case p.Expect == expectValue && !endsWord[b]:
		return s.jsonWord(i)
	default:
		return s.breakJSON(i)
	}
	return i + 1
}

// closingJSONQuote returns the position of the first quote from i on that is not escaped, or -1.
func closingJSONQuote(line []byte, i int) int {
	for ; i < len(line) && !isControl(line[i]); i++ {
		switch line[i] {
		case '\\':
			i++
		case '"':
			return i
		}
	}
	return -1
}

func (s *Scanner) jsonString(i int) int {
	p := &s.json
	end := closingJSONQuote(s.line[:min(len(s.line), i+maxToken)], i+1)
	if end < 0 && s.isCut(i, len(s.line)) {
		return needMore
	}
	var text []byte
	if p.inString = end < 0; p.inString {
		end = i
	} else {
		text = s.line[i+1 : end]
	}
	if p.Expect == expectKey {
		p.top().Key, p.Expect = append(p.top().Key[:0], text...), expectColon
		return end + 1
	}
	p.Expect = expectComma
	if value, ok := decimal.Parse(text); ok {
		s.checkPoint(s.jsonNumber(i+1, end, value, byteAt(s.line, skipBlanks(s.line, end+1))), comma)
	} else if p.owner() != nil {
		s.addText(s.jsonField, i, end)
	}
	s.noteLabel(text)
	return end + 1
}

func (s *Scanner) skipString(i int) int {
	switch b := s.line[i]; {
	case isControl(b):
		return s.breakJSON(i)
	case b == '"':
		s.json.inString = false
	case b == '\\' && s.isCut(i, i+1):
		return needMore
	case b == '\\':
		return min(i+2, len(s.line))
	}
	return i + 1
}

// jsonWord reads a number or a literal. A number counts only once the next
// token has shown that it is whole, and a part of the document.
func (s *Scanner) jsonWord(i int) int {
	p, end := &s.json, wordEnd(s.line, i)
	after := skipBlanks(s.line, end)
	if s.isCut(i, after) {
		return needMore
	}
	value, ok := decimal.Parse(s.line[i:end])
	if !ok && !isMissing(s.line[i:end]) && !hasDigit(s.line[i:end]) {
		return s.breakJSON(i)
	}
	p.Expect = expectComma
	if !ok {
		return end
	}
	next := byteAt(s.line, after)
	n := s.jsonNumber(i, end, value, next)
	endsLine := after == len(s.line) && s.ends || next == '\r'
	if next != ',' && next != ']' && next != '}' && (!endsLine || !p.continued) && !p.top().Implicit {
		s.distrust(n, "a number where JSON breaks off goes exact")
	}
	if bytes.HasSuffix(s.line[:i], []byte("  ")) && !p.top().IsArray {
		n.Align = Right
	} else if after > end+1 {
		n.Align = Left
	}
	return end
}
