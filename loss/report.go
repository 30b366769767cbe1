package loss

import (
	"fmt"
	"slices"
	"sync"
)

// A Report is what a rule has met in all its texts so far.
type Report struct {
	// Fields are the first 1,000 that held a number, named or not.
	Fields []string
	// Unmatched are the names that no field with a number has matched.
	Unmatched []string
	// Notes say why some text went exact, or warn of how it was read. Each cause
	// is noted once, with the first line at which it arose.
	Notes []string
	// DoubtfulLines counts the lines in which a reading may have gone exact
	// because the rule could not be sure of it.
	DoubtfulLines int64
}

// maxListed bounds the fields and the notes of a report. Any number of fields are rounded.
const maxListed = 1000

// Report returns what the rule has met.
func (t *Tolerances) Report() Report {
	l := &t.root().report
	l.mu.Lock()
	defer l.mu.Unlock()
	r := Report{Fields: slices.Clone(l.fields), Notes: slices.Clone(l.notes), DoubtfulLines: l.doubtfulLines}
	for i, limit := range t.limits {
		if !l.matched[i] {
			r.Unmatched = append(r.Unmatched, limit.name)
		}
	}
	return r
}

// A reportLog gathers a Report from rewriters that may run at once.
type reportLog struct {
	mu            sync.Mutex
	fields        []string // in the order in which they were first seen
	notes         []string
	knownFields   map[string]bool
	knownCauses   map[string]bool
	matched       []bool // by limit
	doubtfulLines int64
}

// saw records a field, and the indices of the limits that match it.
func (l *reportLog) saw(field string, limits []int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, i := range limits {
		l.matched[i] = true
	}
	if !l.knownFields[field] && len(l.fields) < maxListed {
		l.fields, l.knownFields[field] = append(l.fields, field), true
	}
}

func (l *reportLog) note(line int, cause string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.knownCauses[cause] && len(l.notes) < maxListed {
		l.notes, l.knownCauses[cause] = append(l.notes, fmt.Sprintf("line %d: %s", line, cause)), true
	}
}

func (l *reportLog) countDoubt() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.doubtfulLines++
}
