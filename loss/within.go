package loss

import (
	"fmt"
	"slices"
	"strings"
	"sync"
)

// Tolerances is the rule that rounds the readings of named fields. Its promise:
// every such reading arrives within its tolerance, in exact decimal arithmetic,
// and every other byte is exact. One value may serve many streams at once.
type Tolerances struct {
	// OnReading, if set before the rule is first used, is called for each
	// reading of a named field, from the goroutine that writes.
	OnReading func(Reading)

	limits []limit
	origin *Tolerances // holds the report and OnReading; itself unless made by Finer

	mu      sync.Mutex
	fields  []string // in the order in which they were first seen
	known   map[string]bool
	matched []bool // by limit
	notes   []string
}

// A limit is the tolerance of the fields that a name matches.
type limit struct {
	name      string
	tolerance tolerance
}

// A Reading is a number of a named field, as the sender wrote it and as the
// reader gets it. Both have a full stop for their decimal point.
type Reading struct {
	Field          string
	Sent, Received string
}

// Within returns the rule for limits such as "temp=0.05", "Gyro*=0.25" or
// "bytes=1%". A tolerance is absolute, or a percentage of each reading.
//
// A name is a key of JSON or of key=value pairs, a title in the header of a
// table (in any letter case), or the number of a column from 1. A * stands for
// any text. Where several names match a field, the least tolerance holds.
//
// Whatever cannot be read for certain goes exact, and [Tolerances.Report] says so.
func Within(limits ...string) (*Tolerances, error) {
	t := &Tolerances{matched: make([]bool, len(limits))}
	t.origin = t
	for _, text := range limits {
		at := strings.LastIndexByte(text, '=')
		name := strings.TrimSpace(text[:max(at, 0)])
		if name == "" {
			return nil, fmt.Errorf("loss: %q is not of the form NAME=TOLERANCE, such as temp=0.05", text)
		}
		tolerance, err := parseTolerance(strings.TrimSpace(text[at+1:]))
		if err != nil {
			return nil, fmt.Errorf("loss: the tolerance in %q %w", text, err)
		}
		t.limits = append(t.limits, limit{name, tolerance})
	}
	return t, nil
}

// Finer returns the same rule with each tolerance divided by divisor. With a
// divisor of 0 or less it changes no text, but still follows the headers. The
// two rules share one [Report] and the OnReading of the rule that [Within] returned.
func (t *Tolerances) Finer(divisor int) *Tolerances {
	finer := &Tolerances{limits: slices.Clone(t.limits), origin: t.origin}
	for i := range finer.limits {
		finer.limits[i].tolerance = finer.limits[i].tolerance.divide(divisor)
	}
	return finer
}

// A Report is what a rule has met in all its texts so far.
type Report struct {
	// Fields are the first 1,000 that held a number, named or not.
	Fields []string
	// Unmatched are the names that no field with a number has matched.
	Unmatched []string
	// Notes say why some text went exact. Each cause is noted once.
	Notes []string
}

// maxFields bounds what a rule remembers of its fields. Any number of them are rounded.
const maxFields = 1000

// Report returns what the rule has met.
func (t *Tolerances) Report() Report {
	t = t.origin
	t.mu.Lock()
	defer t.mu.Unlock()
	r := Report{Fields: slices.Clone(t.fields), Notes: slices.Clone(t.notes)}
	for i, l := range t.limits {
		if !t.matched[i] {
			r.Unmatched = append(r.Unmatched, l.name)
		}
	}
	return r
}

// Start implements [Rule].
func (t *Tolerances) Start() Rewriter { return (&rounder{rule: t}).rewrite }

func (t *Tolerances) saw(f *field) {
	t = t.origin
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, i := range f.limits {
		t.matched[i] = true
	}
	if t.known == nil {
		t.known = map[string]bool{}
	}
	if !t.known[f.name] && len(t.fields) < maxFields {
		t.fields, t.known[f.name] = append(t.fields, f.name), true
	}
}

// note records a cause, with the line at which it first arose.
func (t *Tolerances) note(line int, cause string) {
	t = t.origin
	t.mu.Lock()
	defer t.mu.Unlock()
	if !slices.ContainsFunc(t.notes, func(note string) bool { return strings.HasSuffix(note, cause) }) {
		t.notes = append(t.notes, fmt.Sprintf("line %d: %s", line, cause))
	}
}

// matches reports whether a name, in which * stands for any text, fits all of text.
func matches(name, text string) bool {
	first, rest, wild := strings.Cut(name, "*")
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
