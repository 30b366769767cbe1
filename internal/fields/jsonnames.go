package fields

import (
	"slices"
	"strings"

	"github.com/occ/occ/internal/decimal"
)

// An object may carry the name of its reading beside it, as those of SenML
// ("n" and "v") and Signal K ("path" and "value") do. If it has several label
// keys, the last in this list counts.
var labelKeys = []string{"name", "metric", "path", "n"}

const baseNameKey = "bn"

func isValueKey(key []byte) bool { return string(key) == "v" || string(key) == "value" }

// owner returns the innermost open object, whose key names the current value, or nil.
func (p *jsonParser) owner() *jsonFrame {
	for i := len(p.Frames) - 1; i >= 0; i-- {
		if !p.Frames[i].IsArray {
			return &p.Frames[i]
		}
	}
	return nil
}

// jsonField returns the field of the current value. Arrays add nothing to a path.
func (s *Scanner) jsonField() *Field {
	p := &s.json
	owner := p.owner()
	if owner == nil {
		return s.names.field(spelling{})
	}
	// The path by labels starts at the last label, as in navigation.position.latitude.
	path, labelPath := s.scratch[:0], []byte(nil)
	for i := range p.Frames {
		f := &p.Frames[i]
		if f.IsArray {
			continue
		}
		path = append(append(path, '.'), f.Key...)
		if f != owner && len(f.Label) > 0 && isValueKey(f.Key) {
			labelPath = slices.Clone(f.Label)
		} else if labelPath != nil {
			labelPath = append(append(labelPath, '.'), f.Key...)
		}
	}
	s.scratch = path
	name := spelling{path: string(path[1:]), otherPath: string(labelPath)}
	name.key = name.path[len(name.path)-len(owner.Key):]
	if isValueKey(owner.Key) {
		name = p.withLabel(name, owner)
	}
	return s.names.field(name)
}

func (p *jsonParser) withLabel(name spelling, owner *jsonFrame) spelling {
	name.label, name.fullLabel = string(owner.Label), ""
	if len(p.Base) > 0 {
		name.fullLabel = string(p.Base) + name.label
	}
	return name
}

// withLateLabel names a value, or a member of one, whose label has come after it.
func (p *jsonParser) withLateLabel(name spelling, owner *jsonFrame) spelling {
	if isValueKey([]byte(name.key)) {
		return p.withLabel(name, owner)
	}
	depth := 0
	for i := range p.Frames {
		if !p.Frames[i].IsArray {
			depth++
		}
	}
	if keys := strings.SplitN(name.path, ".", depth+1); len(keys) > depth && len(owner.Label) > 0 {
		name.otherPath = string(owner.Label) + "." + keys[depth]
	}
	return name
}

// jsonNumber records the number line[start:end]. Next is the byte of the token after it.
func (s *Scanner) jsonNumber(start, end int, value decimal.Decimal, next byte) *Number {
	p := &s.json
	owner := p.owner()
	if owner == nil { // it has no name
		return &Number{Field: s.jsonField()}
	}
	for i := range p.Frames {
		if f := &p.Frames[i]; !f.IsArray && isValueKey(f.Key) && (f == owner || len(f.Label) == 0) {
			f.values, f.Later = append(f.values, len(s.result.Numbers)), true
		}
	}
	n := s.add(s.jsonField(), start, end, value)
	if top := p.top(); top.IsArray {
		startsTuple := p.Frames[len(p.Frames)-2].IsArray && !top.Later && next != ']' && !s.holdsNoTimeFirst(owner, end)
		if startsTuple || IsUnixTime(&value) {
			s.distrust(n, "a number in an array that may be a time, such as the first of [time, value], goes exact")
		}
	}
	return n
}

// holdsNoTimeFirst reports whether an inner array, whose first number ends at
// end, is a position of GeoJSON or has its time second.
func (s *Scanner) holdsNoTimeFirst(owner *jsonFrame, end int) bool {
	start := skipBlanks(s.line, min(skipBlanks(s.line, end)+1, len(s.line)))
	second, ok := decimal.Parse(s.line[start:wordEnd(s.line, start)])
	return string(owner.Key) == "coordinates" || ok && IsUnixTime(&second)
}

// IsUnixTime reports whether a number could be a time between 2001 and 2065, in
// seconds, milliseconds or microseconds since 1970.
func IsUnixTime(value *decimal.Decimal) bool {
	for n := value.Integer(); n >= 1e9; n /= 1000 {
		if n < 3e9 {
			return true
		}
	}
	return false
}

// noteLabel takes the string value of a key that may name the value beside it.
func (s *Scanner) noteLabel(text []byte) {
	p := &s.json
	top := p.top()
	if top.IsArray {
		return
	}
	switch rank := slices.Index(labelKeys, string(top.Key)) + 1; {
	case string(top.Key) == baseNameKey:
		p.Base = append(p.Base[:0], text...)
	case rank > 0 && rank >= top.Rank:
		top.Label, top.Rank = append(top.Label[:0], text...), rank
	default:
		return
	}
	for _, i := range top.values { // the value came first
		n := &s.result.Numbers[i]
		n.Field = s.names.field(p.withLateLabel(n.Field.spelling, top))
		n.Names = n.Field.names
		s.doubtIf(n.Doubtful && n.Field.isNamed(), "a number that may be a time or cut short goes exact")
	}
	if top.Later && len(top.values) == 0 {
		s.doubtIf(s.names.field(p.withLabel(spelling{}, top)).isNamed(), "a value goes exact if its name comes only after a line break or a flush")
	}
}

// forgetValues is called when the numbers of a piece are handed over.
func (p *jsonParser) forgetValues() {
	for i := range p.Frames {
		p.Frames[i].values = nil
	}
}
