package flags

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/internal/sniff"
	"github.com/occ/occ/loss"
)

// Loss is the flags that say what of a text may be lost.
type Loss struct {
	Alpha     float64
	Pin       []string
	Keep      []string
	WordsOnly bool
	// Tolerances is the rule of --within once Options has been called, or nil.
	Tolerances *loss.Tolerances

	within     []string
	keepLength bool
	keepFlag   string
	shared     *sharedRule
	told       []string // the rule's notes and unmatched names that the user has been told
}

// Register adds the flags to a command. KeepFlag is the name of the one for patterns.
func (f *Loss) Register(cmd *cobra.Command, keepFlag string) {
	flags := cmd.Flags()
	f.keepFlag = keepFlag
	flags.StringArrayVar(&f.within, "within", nil, "round the readings of a field, given as `NAME=TOLERANCE` such as temp=0.05, bytes=1% or temp=0.5:-40..85; may be repeated")
	flags.BoolVar(&f.WordsOnly, "words-only", false, "keep every word and number, but let case, punctuation and spacing change")
	flags.BoolVar(&f.keepLength, "keep-length", false, "let --within and --words-only change no length, for a protocol that counts bytes (default: only for tar, HTTP, MQTT and binary data)")
	flags.VarP((*share)(&f.Alpha), "alpha", "a", "let the reader guess at most this `SHARE` of the symbols, 0 to 1 (default 0: none)")
	flags.StringArrayVar(&f.Keep, keepFlag, nil, "send the matches of `REGEXP` without loss; may be repeated")
	RegisterPin(cmd, &f.Pin)
}

// Rewrites reports whether a rule may change the text.
func (f *Loss) Rewrites() bool { return f.WordsOnly || len(f.within) > 0 }

// IsLossy reports whether the reader may get another text than was written.
func (f *Loss) IsLossy() bool { return f.Alpha > 0 || f.Rewrites() }

// Options returns those that the flags ask for. With asOneText, all packets
// share one rewriter, so that a table's header names the columns of later lines.
func (f *Loss) Options(asOneText bool) ([]occ.Option, error) {
	class, err := Pinned(f.Pin)
	if err != nil {
		return nil, err
	}
	opts := []occ.Option{occ.WithAlpha(f.Alpha), occ.WithPinned(class)}
	for _, pattern := range f.Keep {
		if info, err := os.Stat(pattern); err == nil && info.Mode().IsRegular() && f.keepFlag == "keep" {
			mistake := fmt.Errorf("--keep takes a pattern to send without loss, and %s is a file; sources are kept unless you give --rm", pattern)
			if !f.IsLossy() {
				return nil, mistake
			}
			terminal.Warn("warning: %v", mistake)
		}
		keep, err := regexp.Compile(pattern)
		if err != nil {
			return nil, fmt.Errorf("--%s: %w", f.keepFlag, err)
		}
		opts = append(opts, occ.WithKeep(keep))
	}
	if len(f.within) > 0 {
		if f.Tolerances, err = loss.Within(f.within...); err != nil {
			return nil, fmt.Errorf("--within: %s", strings.TrimPrefix(err.Error(), "loss: "))
		}
		var rule loss.Rule = f.Tolerances
		if asOneText {
			f.shared = &sharedRule{rewrite: rule.Start()}
			rule = f.shared
		}
		opts = append(opts, occ.WithLoss(rule))
	}
	if f.keepLength {
		opts = append(opts, occ.WithKeepLength(true))
	}
	if f.WordsOnly {
		opts = append(opts, occ.WithLoss(loss.WordsOnly()))
	}
	return opts, nil
}

// A sharedRule gives every text the same rewriter. Only one goroutine may use it.
type sharedRule struct {
	rewrite loss.Rewriter
	used    bool // for the current message
}

func (r *sharedRule) Start() loss.Rewriter {
	r.used = true
	return r.rewrite
}

// Packed shows --within a message that fitted as it was, since it may be a header.
func (f *Loss) Packed(message []byte) {
	if f.shared == nil {
		return
	}
	if !f.shared.used {
		f.shared.rewrite(loss.Piece{Text: message, Exact: make([]bool, len(message)), Starts: true, Ends: true})
	}
	f.shared.used = false
}

// Warn says so if loss does not suit an input that starts with head.
func (f *Loss) Warn(name string, head []byte) {
	switch {
	case !f.IsLossy():
	case sniff.UTF16(head):
		terminal.Warn("%s is UTF-16, which is sent without loss; convert it to UTF-8 for loss to apply", name)
		f.told = append(f.told, "UTF-16")
	case sniff.Binary(head) && f.Alpha > 0:
		terminal.Warn("warning: %s looks like binary data, which loss will most likely ruin; -a 0 keeps it whole", name)
	}
}

// Tell prints what --within has sent exact, and the names that have matched
// nothing, each once. Before the end it waits until it has seen some field.
func (f *Loss) Tell(atEnd bool) {
	if f.Tolerances == nil || slices.Contains(f.told, "UTF-16") && len(f.Tolerances.Report().Fields) == 0 {
		return
	}
	report := f.Tolerances.Report()
	tell := func(key, format string, args ...any) {
		if !slices.Contains(f.told, key) {
			f.told = append(f.told, key)
			terminal.Warn("warning: --within: "+format, args...)
		}
	}
	for _, note := range report.Notes {
		tell(note, "%s", note)
	}
	for _, name := range report.Unmatched {
		if atEnd {
			tell(name, "%q matched no field; those with numbers are: %s", name, ListFields(report.Fields))
		} else if len(report.Fields) > 0 {
			tell(name, "%q has matched no field so far; those with numbers are: %s", name, ListFields(report.Fields))
		}
	}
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
