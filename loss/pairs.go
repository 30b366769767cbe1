package loss

import "bytes"

// pairs finds the values of JSON's keys and of key=value pairs. It keeps its
// state from one piece of a line to the next.
type pairs struct {
	comment  bool
	inString bool
	escaped  bool
	word     []byte // the last string or bare word
	isString bool   // that word was in quotes
	inWord   bool   // a bare word is going on
	key      []byte // of the value that comes next, if expects is set
	expects  bool
	json     bool // that key came with a colon
	// nesting has, for each open bracket, the key of its array, or nothing for an object.
	nesting []string
	depth   int // which may be beyond the room of nesting
}

const (
	maxKey     = 256
	maxNesting = 32
)

// endsWord has the bytes that cannot be part of a bare key or value.
var endsWord = func() (set [256]bool) {
	for _, b := range []byte(" \t\r,;&|=\"[]{}()") {
		set[b] = true
	}
	return set
}()

func (s *pairs) scan(r *rounder, text []byte, from int) {
	if r.piece.Starts {
		// An array of JSON may go on over lines, but nothing else does.
		*s = pairs{word: s.word[:0], key: s.key[:0], nesting: s.nesting, depth: s.depth, comment: isComment(text[from:])}
		if s.depth == 0 && r.piece.Ends && bytes.IndexByte(text, '=') < 0 && bytes.IndexByte(text, '"') < 0 {
			return
		}
	}
	for i := from; i < len(text) && !s.comment; {
		switch b := text[i]; {
		case s.inString:
			i = s.scanString(r, text, i)
			continue
		case b == ':' && s.isString:
			s.expect(true)
		case !endsWord[b]:
			i = s.scanWord(r, text, i)
			continue
		case b == '"':
			s.inString, s.word = true, s.word[:0]
		case b == '=':
			if !s.expects && (s.inWord || s.isString) {
				s.expect(false)
			} else {
				s.expects = false
			}
		case b == '[' || b == '{':
			s.open(b == '[')
		case b == ']' || b == '}':
			s.depth = max(s.depth-1, 0)
			s.nesting, s.expects, s.isString = s.nesting[:min(len(s.nesting), s.depth)], false, false
		case !isBlank(b):
			s.expects, s.isString = false, false
		case i+1 < len(text) && text[i+1] == '=' && s.inWord: // key = value
			i++
			continue
		}
		s.inWord = false
		i++
	}
}

func (s *pairs) expect(json bool) {
	s.key, s.expects, s.json, s.isString = append(s.key[:0], s.word...), len(s.word) < maxKey, json, false
}

func (s *pairs) open(isArray bool) {
	key := ""
	if isArray && s.owner() {
		key = string(s.key)
	}
	if s.depth++; s.depth <= maxNesting {
		s.nesting = append(s.nesting, key)
	}
	s.expects, s.isString = false, false
}

// owner reports whether a value here belongs to a key, and makes that the key.
func (s *pairs) owner() bool {
	if n := len(s.nesting); !s.expects && n > 0 && n == s.depth && s.nesting[n-1] != "" {
		s.key, s.json = append(s.key[:0], s.nesting[n-1]...), true
		return true
	}
	return s.expects
}

func (s *pairs) remember(text []byte) {
	s.word = append(s.word, text[:min(len(text), maxKey-len(s.word))]...)
}

// scanString reads up to the end of a string. One that holds nothing but a number is a reading.
func (s *pairs) scanString(r *rounder, text []byte, start int) int {
	end := start
	for ; end < len(text) && (text[end] != '"' || s.escaped); end++ {
		s.escaped = text[end] == '\\' && !s.escaped
	}
	whole := len(s.word) == 0
	if s.remember(text[start:end]); end == len(text) {
		return end
	}
	if whole && end > start && isDigit(text[end-1]) && s.owner() {
		r.take(r.key(s.key), place{start: start, end: end, doubtful: ','})
	}
	s.inString, s.isString, s.expects = false, true, false
	return end + 1
}

// scanWord reads a bare word, which may be a key or a value.
func (s *pairs) scanWord(r *rounder, text []byte, start int) int {
	end := start
	for end < len(text) && !endsWord[text[end]] {
		end++
	}
	isCut := s.inWord || end == len(text) && !r.piece.Ends
	if !s.inWord {
		s.word = s.word[:0]
	}
	s.remember(text[start:end])
	if b := text[start]; !isCut && (isDigit(b) || b == '-' || b == '+' || b == '.') && s.owner() {
		s.value(r, text, start, end)
	} else if !s.expects && !isCut && s.depth > 0 && b != 'n' && b != 't' && b != 'f' && b != 'N' {
		s.nesting, s.depth = s.nesting[:0], 0 // the bracket was none of JSON's
	}
	s.inWord, s.isString, s.expects = true, false, false
	return end
}

func (s *pairs) value(r *rounder, text []byte, start, end int) {
	at, rest := place{start: start, end: end}, text[end:]
	if bytes.HasPrefix(rest, []byte("=")) {
		return
	}
	if !s.json {
		if last := text[end-1]; last == 'i' || last == 'u' { // an integer of InfluxDB's line protocol
			at.end--
		}
		if len(rest) == 1 && rest[0] == ',' && !r.piece.Ends || len(rest) > 1 && rest[0] == ',' && isDigit(rest[1]) && bytes.IndexByte(text[start:end], '.') < 0 {
			if len(r.key(s.key).limits) > 0 {
				r.note("a value such as key=20,4 may be one number or two, and goes exact")
			}
			return
		}
	}
	switch before := text[:start]; {
	case bytes.HasSuffix(before, []byte("  ")) && s.expects:
		at.align = 'r'
	case bytes.HasPrefix(rest, []byte("  ")):
		at.align = 'l'
	}
	r.take(r.key(s.key), at)
}

func isComment(line []byte) bool {
	line = bytes.TrimLeft(line, " \t")
	return len(line) > 0 && line[0] == '#' || bytes.HasPrefix(line, []byte("//"))
}
