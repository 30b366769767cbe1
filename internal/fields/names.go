package fields

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// maxKnownFields bounds the cache of fields. Any number of them can be found.
const maxKnownFields = 4096

// A Field is a column, a key or a metric.
type Field struct {
	// Name is the spelling that a name has matched, or else FullName.
	Name string
	// FullName tells it from other fields, as cpu.temp does where temp does not.
	FullName string
	// Padded says that it is a column whose numbers have had leading zeros.
	Padded bool
	// IsTime says that the format defines it as a time or a date.
	IsTime bool
	// These are for the caller's use.
	Reported int
	HasMarks bool

	spelling  spelling
	names     []int // those of the scanner that match it
	otherCase []int // those that match it only if letter case is ignored
	points    pointSet
}

func (f *Field) isNamed() bool { return len(f.names) > 0 || len(f.otherCase) > 0 }

// A spelling has all the ways to name a field. Those that it lacks are empty.
type spelling struct {
	key              string
	label, fullLabel string // the name that stands beside a value, without and with SenML's base name
	path, otherPath  string // these match only names with a dot, and may be shortened from the left
	column           int    // from 1
}

// names are the patterns that the caller looks for.
type names struct {
	patterns   []string
	hasColumns bool // one of them matches a column by its number
	hasPaths   bool
	// Whether each has matched a key in its own letter case, and in another.
	metOwnCase, metOtherCase []bool
	known                    map[spelling]*Field
}

func newNames(patterns []string) names {
	n := names{patterns: patterns, metOwnCase: make([]bool, len(patterns)), metOtherCase: make([]bool, len(patterns))}
	for _, p := range patterns {
		_, err := strconv.Atoi(p)
		n.hasColumns = n.hasColumns || err == nil || p == "*"
		n.hasPaths = n.hasPaths || strings.Contains(p, ".")
	}
	return n
}

// field returns the one field that has a spelling.
func (n *names) field(s spelling) *Field {
	if f := n.known[s]; f != nil {
		return f
	}
	if n.known == nil || len(n.known) == maxKnownFields {
		n.known = map[spelling]*Field{}
	}
	s = s.mapText(strings.Clone) // a part of a long string would keep all of it in memory
	n.known[s] = n.newField(s)
	return n.known[s]
}

func (n *names) newField(s spelling) *Field {
	f := &Field{spelling: s, FullName: strconv.Itoa(s.column)}
	for _, name := range []string{s.key, s.path, s.fullLabel, s.label} {
		if name != "" {
			f.FullName = name
		}
	}
	if s.otherPath != "" {
		f.FullName = s.otherPath
	}
	f.Name = f.FullName
	lower := s.mapText(strings.ToLower)
	for i, p := range n.patterns {
		switch {
		case s.matches(p):
			f.names = append(f.names, i)
			if s.key != "" && Match(p, s.key) {
				f.Name = s.key
			}
		case len(strings.Trim(p, "*")) > 1 && lower.matches(strings.ToLower(p)): // t and T are different things
			f.otherCase = append(f.otherCase, i)
		}
	}
	return f
}

func (s spelling) mapText(f func(string) string) spelling {
	return spelling{f(s.key), f(s.label), f(s.fullLabel), f(s.path), f(s.otherPath), s.column}
}

func (s spelling) matches(pattern string) bool {
	for _, name := range []string{s.key, s.label, s.fullLabel} {
		if name != "" && Match(pattern, name) {
			return true
		}
	}
	if s.column > 0 && (pattern == "*" || pattern == strconv.Itoa(s.column)) {
		return true
	}
	return strings.Contains(pattern, ".") && (matchPath(pattern, s.path) || matchPath(pattern, s.otherPath))
}

// matchPath reports whether a pattern matches a path, or its end from some dot on.
func matchPath(pattern, path string) bool {
	for more := path != ""; more; _, path, more = strings.Cut(path, ".") {
		if Match(pattern, path) {
			return true
		}
	}
	return false
}

// Match reports whether a pattern, in which * stands for any text, matches all of text.
func Match(pattern, text string) bool {
	first, rest, wild := strings.Cut(pattern, "*")
	text, ok := strings.CutPrefix(text, first)
	for ok && wild {
		var part string
		if part, rest, wild = strings.Cut(rest, "*"); !wild {
			return strings.HasSuffix(text, part)
		}
		_, text, ok = strings.Cut(text, part)
	}
	return ok && text == ""
}

// mentioned reports whether text that could not be read may hold a named reading.
func (n *names) mentioned(text []byte) bool {
	return hasDigit(text) && slices.ContainsFunc(n.patterns, func(p string) bool {
		return Match("*"+p[strings.LastIndexByte(p, '.')+1:]+"*", string(text))
	})
}

// matchOtherCase lets a name match keys in another letter case, unless this line
// or an earlier one has a key in the name's own case.
func (s *Scanner) matchOtherCase() {
	n := &s.names
	for _, number := range s.result.Numbers {
		for _, i := range number.Names {
			if n.metOtherCase[i] && !n.metOwnCase[i] {
				s.result.Remarks = append(s.result.Remarks,
					fmt.Sprintf("%q has matched a key in another letter case so far; from here on it matches only its own", n.patterns[i]))
			}
			n.metOwnCase[i] = true
		}
	}
	for at := range s.result.Numbers {
		number := &s.result.Numbers[at]
		for _, i := range number.Field.otherCase {
			switch {
			case n.metOwnCase[i]:
			case s.ends || n.metOtherCase[i]:
				number.Names, n.metOtherCase[i] = append(slices.Clip(number.Names), i), true
			default:
				s.doubtIf(true, doubtCut)
			}
		}
	}
}
