package flags

import (
	"fmt"
	"slices"
	"strings"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/advice"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/internal/envelope"
	"github.com/occ/occ/internal/sniff"
	"github.com/occ/occ/loss"
)

// Warn says so if loss does not suit an input that starts with head.
func (f *Loss) Warn(name string, head []byte) {
	switch {
	case !f.IsLossy():
	case sniff.UTF16(head):
		terminal.Warn("%s is UTF-16, which is sent without loss; convert it to UTF-8 for loss to apply", name)
		f.told = append(f.told, "UTF-16")
	case sniff.Binary(head) && f.Alpha > 0:
		terminal.Warn("warning: %s looks like binary data, which loss will most likely ruin; -a 0 keeps it whole", name)
	case envelope.HasChecksum(head):
		terminal.Warn("%s is in a format with a checksum, so --within and --words-only leave it as it is", name)
	case sniff.Binary(head) && envelope.Detect(head) == nil:
		terminal.Warn("warning: %s looks like binary data; its length is kept, but a checksum in it would no longer hold", name)
	}
}

// Tell prints what --within has sent exact, the names that have matched nothing,
// and whether the rules have saved nothing on the text given to Observe, each
// once. Before the end it waits until it has seen enough.
func (f *Loss) Tell(atEnd bool) {
	var report loss.Report
	if f.Tolerances != nil {
		report = f.Tolerances.Report()
	}
	if slices.Contains(f.told, "UTF-16") && len(report.Fields) == 0 {
		return
	}
	tell := func(key, format string, args ...any) {
		if !slices.Contains(f.told, key) {
			f.told = append(f.told, key)
			terminal.Warn("warning: --within: "+format, args...)
		}
	}
	for _, note := range report.Notes {
		tell(note, "%s", note)
	}
	if atEnd && report.DoubtfulLines > int64(len(report.Notes)) {
		tell("count", "readings may have gone exact in %d lines in all", report.DoubtfulLines)
	}
	for _, name := range report.Unmatched {
		if atEnd {
			tell(name, "%q matched no field; those with numbers are: %s", name, ListFields(report.Fields))
		} else if len(report.Fields) > 0 {
			tell(name, "%q has matched no field so far; those with numbers are: %s", name, ListFields(report.Fields))
		}
	}
	if len(f.sample) > 0 && (atEnd || f.isSampleFull) {
		f.checkSaving(f.sample, report, false)
		f.sample, f.isSampleFull = nil, true
	}
}

// Observe keeps the start of the input, on which Tell measures what the rules save.
func (f *Loss) Observe(text []byte) {
	if !f.Rewrites() || f.isSampleFull || terminal.Quiet {
		return
	}
	size := advice.SampleSize
	if f.WordsOnly { // it takes several times as long
		size /= 8
	}
	n := min(len(text), size-len(f.sample))
	f.sample, f.isSampleFull = append(f.sample, text[:n]...), n < len(text)
}

// TellEachSaving is like Observe and Tell on a whole text, but it also tries the
// rules without each one, and names those that add nothing.
func (f *Loss) TellEachSaving(text []byte) {
	f.Tell(true)
	if f.Observe(text); len(f.sample) > 0 && f.Tolerances != nil {
		f.checkSaving(f.sample, f.Tolerances.Report(), true)
		f.sample = nil
	}
	f.Tell(true)
}

// checkSaving warns if the rules make a sample no smaller. The sample is
// compressed with the default model, since another could take minutes.
func (f *Loss) checkSaving(sample []byte, report loss.Report, eachRule bool) {
	// A name that matches nothing has its own warning, and a tolerance of 0 is not meant to save.
	active := slices.DeleteFunc(slices.Clone(f.within), func(limit string) bool {
		at := strings.LastIndexByte(limit, '=')
		return slices.Contains(report.Unmatched, strings.TrimSpace(limit[:at])) || strings.Trim(limit[at+1:], " 0.%") == ""
	})
	if len(active) == 0 && !f.WordsOnly {
		return
	}
	size := func(limits []string, wordsOnly bool) int64 {
		rule, _ := loss.Within(limits...) // Options has checked them
		opts := append(slices.Clone(f.exactOptions), occ.WithLoss(rule))
		if wordsOnly {
			opts = append(opts, occ.WithLoss(loss.WordsOnly()))
		}
		n, _ := advice.Size(sample, opts...) // these options have worked, and the output is discarded
		return n
	}
	warn := func(rules string, with, without int64) {
		part := "the output"
		if f.isSampleFull {
			part = fmt.Sprintf("the first %d kB", len(sample)>>10)
		}
		terminal.Warn("warning: %s made %s no smaller: %d bytes, against %d without; occ try shows what each field costs", rules, part, with, without)
	}
	with := size(f.within, f.WordsOnly)
	if without := size(nil, false); with >= without {
		warn(describeRules(active, f.WordsOnly), with, without)
		return
	}
	if !eachRule || len(f.within) < 2 {
		return
	}
	for _, limit := range active {
		others := slices.DeleteFunc(slices.Clone(f.within), func(other string) bool { return other == limit })
		if without := size(others, f.WordsOnly); with >= without {
			warn(describeRules([]string{limit}, false), with, without)
		}
	}
}

func describeRules(limits []string, wordsOnly bool) string {
	var flags []string
	for _, limit := range limits {
		flags = append(flags, "--within "+terminal.Printable(limit))
	}
	if wordsOnly {
		flags = append(flags, "--words-only")
	}
	return strings.Join(flags, " ")
}

// ListFields names the first of some fields, safely for a terminal.
func ListFields(fields []string) string {
	const most = 30
	if len(fields) == 0 {
		return "none"
	}
	var names []string
	for _, field := range fields[:min(len(fields), most)] {
		names = append(names, fmt.Sprintf("%q", field))
	}
	if len(fields) > most {
		names = append(names, "and more")
	}
	return strings.Join(names, ", ")
}
