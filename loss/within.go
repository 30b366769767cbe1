package loss

import (
	"fmt"
	"slices"

	"github.com/occ/occ/internal/fields"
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
	report reportLog
}

// A Reading is a number of a named field, as the sender wrote it and as the
// reader gets it. Both have a full stop for their decimal point.
type Reading struct {
	Field          string
	Sent, Received string
}

// Within returns the rule for limits such as "temp=0.05", "Gyro*=0.25",
// "bytes=1%" or "temp=0.5:-40..85". A tolerance is absolute, or a percentage of
// each reading. A range may follow it: a reading outside the range stays exact,
// and none is rounded out of it.
//
// A name is one of these, and a * in it stands for any text:
//
//   - a key of JSON or of key=value pairs, or a path in JSON such as cpu.temp;
//   - the name that stands beside a value, as in SenML and Signal K;
//   - a metric of Prometheus's text format;
//   - a title in the header of a table, or the number of a column from 1;
//   - a column of one kind of NMEA sentence, such as MWV.2.
//
// Where several names match a field, the least tolerance holds. Common marks for
// a missing value, such as -999.9, stay exact, and rounding never crosses a
// natural bound such as 100 or 360. Whatever cannot be read for certain goes
// exact, and [Tolerances.Report] says so.
func Within(limits ...string) (*Tolerances, error) {
	t := &Tolerances{report: reportLog{matched: make([]bool, len(limits)), knownFields: map[string]bool{}, knownCauses: map[string]bool{}}}
	t.origin = t
	for _, text := range limits {
		l, err := parseLimit(text)
		if err != nil {
			return nil, err
		}
		t.limits = append(t.limits, l)
	}
	return t, nil
}

// Finer returns the same rule with each tolerance divided by divisor. With a
// divisor of 0 or less it changes no text, but still follows the headers. The
// two rules share one [Report] and the OnReading of the rule that [Within] returned.
func (t *Tolerances) Finer(divisor int) *Tolerances {
	finer := &Tolerances{limits: slices.Clone(t.limits), origin: t.root()}
	for i := range finer.limits {
		finer.limits[i].tolerance = finer.limits[i].tolerance.divide(divisor)
	}
	return finer
}

// root returns the rule that holds the report. A zero Tolerances, which names nothing, gets an empty one.
func (t *Tolerances) root() *Tolerances {
	if t.origin != nil {
		return t.origin
	}
	empty, _ := Within() // only a limit can be wrong
	return empty
}

// Start implements [Rule].
func (t *Tolerances) Start() Rewriter { return t.newRounder().rewrite }

// Resume implements [Resumer]. The state may have been saved under other limits.
// The lines in the notes of a [Report] are counted from here.
func (t *Tolerances) Resume(state []byte) (rewrite Rewriter, save func() []byte, err error) {
	r := t.newRounder()
	if state != nil {
		if err := r.scanner.Restore(state); err != nil {
			return nil, nil, fmt.Errorf("loss: %w", err)
		}
	}
	return r.rewrite, r.scanner.Save, nil
}

func (t *Tolerances) newRounder() *rounder {
	names := make([]string, len(t.limits))
	for i, l := range t.limits {
		names[i] = l.name
	}
	return &rounder{limits: t.limits, root: t.root(), scanner: fields.NewScanner(names)}
}
