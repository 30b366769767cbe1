package fields

import "bytes"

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
	s.keepTags()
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
		case b == '?' || b == '#' && bytes.IndexByte(word[:i], '/') >= 0 || b == ':' && bytes.HasPrefix(word[i:], []byte("://")):
			s.text.inLink = true
		case (b == '$' || b == '!') && isUpper(byteAt(word, i+1)):
			s.text.inSentence = true
		}
	}
}
