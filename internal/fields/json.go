package fields

import "bytes"

// maxNesting bounds the brackets that are followed. Deeper keys lose their path.
const maxNesting = 32

// A jsonParser follows the syntax of JSON over pieces and lines. Its exported
// fields are saved between lines.
type jsonParser struct {
	Frames []jsonFrame
	Expect expectation
	Base   []byte // SenML's base name
	// InList says that the last line was an unindented object and a comma.
	InList bool

	inString  bool // one too long to be a key or a number
	continued bool // the document began on an earlier line
}

// A jsonFrame is an open object or array.
type jsonFrame struct {
	IsArray bool
	// Implicit says that no brace was seen: a key stood in other text.
	Implicit bool
	Key      []byte // the current one of an object
	// Label is the name that stands beside the object's value, and Rank the
	// place of its key in labelKeys, from 1.
	Label []byte
	Rank  int
	// Later says that an array is past its first element, or an object past its value.
	Later bool
	// IsInline says that an array's first element is on the line of its bracket.
	IsInline bool `json:",omitempty"`

	values []int // indices of the object's values among the numbers of this piece
}

type expectation uint8

const (
	expectValue expectation = iota
	expectKey
	expectColon
	expectComma
)

func (p *jsonParser) isOpen() bool { return len(p.Frames) > 0 }

func (p *jsonParser) top() *jsonFrame { return &p.Frames[len(p.Frames)-1] }

func (p *jsonParser) reset() { *p = jsonParser{Frames: p.Frames[:0]} }

func (p *jsonParser) open(f jsonFrame) {
	p.Frames, p.Expect = append(p.Frames, f), expectKey
	if f.IsArray {
		p.Expect = expectValue
	}
}

// openArrayOf starts the array of a pair such as key=[1,2].
func (p *jsonParser) openArrayOf(key []byte) {
	p.open(jsonFrame{Implicit: true, Key: bytes.Clone(key)})
	p.open(jsonFrame{IsArray: true})
}

// startJSON opens a document at the bracket at i, if what follows looks like one.
func (s *Scanner) startJSON(i int) int {
	isArray, next := s.line[i] == '[', skipBlanks(s.line, i+1)
	starts := next == len(s.line) && s.text.quote == 0 || isArray && byteAt(s.line, next) == '{'
	if !isArray && byteAt(s.line, next) == '"' {
		_, next = s.quotedKey(next)
		starts = byteAt(s.line, next) == ':'
	}
	if next == needMore || s.isCut(i, next) {
		return needMore
	}
	if starts {
		s.json.open(jsonFrame{IsArray: isArray})
		s.text.hasJSON, s.text.inLabels = true, false
	}
	return i + 1
}

// startJSONLine decides whether a line may continue the document of the last one.
func (s *Scanner) startJSONLine() {
	p := &s.json
	if !p.isOpen() {
		return
	}
	line := bytes.TrimRight(s.line, " \t")
	isItem := s.ends && bytes.HasSuffix(line, []byte(","))
	switch first := byteAt(line, 0); {
	case first == '{' && !isItem && (!p.InList || len(line) == 1):
		p.reset() // the next record of a log whose last line was cut
	case (isDigit(first) || first == '-') && (!isItem && bytes.IndexByte(line, ']') < 0 || bytes.IndexByte(line, '{') >= 0 && !bytes.Contains(line[:bytes.IndexByte(line, '{')], []byte("]"))):
		s.breakJSON(0) // an array's numbers would be indented; this may be a timestamp
	case s.ends && p.top().IsInline && isRowOfNumbers(line):
		s.breakJSON(0)
	default:
		p.continued, p.InList, s.text.hasJSON = true, first == '{' && isItem, true
	}
}

// isRowOfNumbers reports whether a line has only numbers, and is not laid out as
// those of a wrapped array are, which are indented and end in a comma or a bracket.
func isRowOfNumbers(line []byte) bool {
	isWrapped := isBlank(byteAt(line, 0)) && bytes.HasSuffix(line, []byte(",")) || byteAt(trimBlanks(line), 0) == ','
	return !isWrapped && hasDigit(line) && len(bytes.Trim(line, "0123456789+-.eE, \t")) == 0
}

func (s *Scanner) endJSONLine() {
	if p := &s.json; p.inString || len(p.Frames) == 1 && p.top().Implicit {
		p.reset()
	}
}

// breakJSON abandons a document that cannot go on at i, and returns where to read on.
func (s *Scanner) breakJSON(i int) int {
	p := &s.json
	if len(p.Frames) > 1 || !p.top().Implicit {
		inNamedArray := p.top().IsArray && s.jsonField().isNamed()
		lostPath := s.names.hasPaths && len(p.Frames) > 1
		s.doubtIf(inNamedArray || lostPath || !p.continued && s.names.mentioned(s.line[i:]), "JSON breaks off here, and readings near the break may go exact")
	}
	if p.continued && !s.isLong { // this line was no part of it
		s.result.Numbers, s.result.Texts, s.text, i = s.result.Numbers[:0], s.result.Texts[:0], textState{}, 0
	}
	p.reset()
	return i
}
