package fields

import (
	"bytes"
	"slices"

	"github.com/occ/occ/internal/decimal"
)

// maxToken bounds a key or a number, and so the text that is read twice when a flush cuts one.
const maxToken = 512

// needMore is what the reader of a token returns if the token may go on in the next piece.
const needMore = -1

// textState is how far the search for JSON and pairs has come in the current line.
type textState struct {
	pos        int
	quote      byte // that opened the quoted text around pos, or 0
	inComment  bool
	inLink     bool
	inLabels   bool // of a Prometheus sample, as in name{le="0.5"}
	inSentence bool // an NMEA checksum may follow

	hasJSON, hasBinary bool
	hasLooseComma      bool // as in key=20,4
	pairs, words       int  // the words are those outside pairs
}

// endsWord has the bytes that cannot be part of a bare key or value.
var endsWord = func() (set [256]bool) {
	for b := range set {
		set[b] = isControl(byte(b)) || bytes.IndexByte([]byte(" \t\r,;&|=\"[]{}()"), byte(b)) >= 0
	}
	return set
}()

func wordEnd(line []byte, i int) int {
	for i < len(line) && !endsWord[line[i]] {
		i++
	}
	return i
}

// isCut reports whether the token that starts at start must wait for the byte at i.
func (s *Scanner) isCut(start, i int) bool {
	return i >= len(s.line) && !s.ends && len(s.line)-start <= maxToken
}

// scanText finds the values of JSON and of key=value pairs in the rest of the line.
func (s *Scanner) scanText() {
	t := &s.text
	if t.pos <= 1 && !s.isLong && isComment(s.line) {
		t.inComment = true
	}
	for t.pos < len(s.line) {
		var next int
		if s.json.isOpen() && !t.inComment {
			next = s.jsonToken(t.pos)
		} else {
			next = s.textToken(t.pos)
		}
		if next == needMore {
			break
		}
		t.pos = next
	}
	if t.inSentence && !s.ends {
		for i := range s.result.Numbers {
			s.distrust(&s.result.Numbers[i], doubtCut)
		}
	}
	if s.ends {
		s.endJSONLine()
	}
}

// textToken reads a token outside JSON, and returns its end.
func (s *Scanner) textToken(i int) int {
	t, b := &s.text, s.line[i]
	switch {
	case isControl(b): // binary data ends whatever the text before it has started
		t.quote, t.inComment, t.inLink, t.inLabels, t.inSentence, t.hasBinary = 0, false, false, false, false, true
	case t.inComment:
	case b == '{' || b == '[' && t.quote == 0:
		t.inLabels = b == '{' && !endsWord[byteAt(s.line, i-1)]
		return s.startJSON(i)
	case t.quote != 0 && b == '\\':
		if s.isCut(i, i+1) {
			return needMore
		}
		return min(i+2, len(s.line))
	case t.quote != 0:
		if b == t.quote {
			t.quote = 0
		}
	case b == '"':
		return s.quotedToken(i)
	case !endsWord[b]:
		return s.wordToken(i)
	case isBlank(b):
		t.inLink = false
	case b == '}':
		t.inLabels = false
	}
	return i + 1
}

// quotedToken reads a key in quotes, or else the start of quoted text.
func (s *Scanner) quotedToken(i int) int {
	end, after := s.quotedKey(i)
	switch {
	case after == needMore:
		return needMore
	case byteAt(s.line, after) == ':':
		s.json.open(jsonFrame{Implicit: true})
		return i
	case byteAt(s.line, after) == '=':
		return s.pair(i, s.line[i+1:end], after+1)
	case endsWord[byteAt(s.line, i-1)] || s.line[i-1] == ':':
		s.openQuote(i)
	}
	return i + 1
}

func (s *Scanner) openQuote(i int) {
	s.text.quote = s.line[i]
	if rest := s.line[i+1:]; s.ends && bytes.IndexByte(rest, s.text.quote) < 0 && bytes.IndexByte(rest, '=') >= 0 {
		s.doubtIf(s.names.mentioned(rest), "the pairs after a quote that is not closed go exact")
	}
}

// quotedKey returns the position of the quote that closes a short string at i,
// and that of the next byte that is no blank. Both are len(line) if there is none.
func (s *Scanner) quotedKey(i int) (end, after int) {
	end, after = len(s.line), len(s.line)
	if n := closingJSONQuote(s.line[:min(len(s.line), i+maxToken)], i+1); n >= 0 {
		end, after = n, skipBlanks(s.line, n+1)
	}
	if s.isCut(i, after) {
		return 0, needMore
	}
	return end, after
}

func (s *Scanner) wordToken(i int) int {
	end := wordEnd(s.line, i)
	equals := end
	if byteAt(s.line, end) == ' ' { // key = value
		equals++
	}
	if s.isCut(i, equals) {
		return needMore
	}
	word := s.line[i:end]
	s.noteWord(word)
	if byteAt(s.line, equals) == '=' && len(word) < maxToken && (i == 0 || endsWord[s.line[i-1]] || s.line[i-1] == '\'') {
		return s.pair(i, word, equals+1)
	}
	s.text.words++
	return end
}

// noteWord looks for the start of a link or of an NMEA sentence.
func (s *Scanner) noteWord(word []byte) {
	for i, b := range word {
		switch {
		case b == '?' || b == ':' && bytes.HasPrefix(word[i:], []byte("://")):
			s.text.inLink = true
		case (b == '$' || b == '!') && isUpper(byteAt(word, i+1)):
			s.text.inSentence = true
		}
	}
}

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
