package main

import (
	"errors"
	"io"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/terminal"
)

// A gapLog tells the user of the gaps in one input.
type gapLog struct {
	name    string
	bar     *terminal.Progress
	salvage io.Writer   // where unchecked text goes; nil without --salvage
	hint    bool        // whether to mention --salvage
	stopped func() bool // whether a signal has ended the input

	open     *occ.Gap // the latest gap, until a stream follows it
	reported bool     // the open gap has been printed
	failed   bool     // some gap has been printed
	salvaged int64    // bytes of unchecked text written so far
	err      error    // of writing them
}

// add reports a gap at once, unless it may yet prove harmless: zeros can pad the
// last stream, and a signal cuts the stream that is arriving.
func (l *gapLog) add(g occ.Gap, input int64) {
	l.open, l.reported = &g, false
	mayBePadding := errors.Is(g.Err, occ.ErrFormat) && input > 0
	if !mayBePadding && !l.stopped() {
		l.report()
	}
	switch size := len(g.Unchecked); {
	case size == 0 || l.err != nil:
	case l.salvage != nil:
		terminal.Warn("warning: %s: the %d bytes before the cut have passed no check, and may be wrong", l.name, size)
		_, l.err = l.salvage.Write(g.Unchecked)
		l.salvaged += int64(size)
	case l.hint && l.reported:
		terminal.Warn("%s: --salvage would print %d more bytes, which have passed no check", l.name, size)
	}
}

func (l *gapLog) report() {
	if !l.reported {
		l.bar.Finish()
		terminal.Report(files.About(l.name, files.Explain(l.open.Err)))
		l.reported, l.failed = true, true
	}
}

// resume notes that a stream has started.
func (l *gapLog) resume() {
	if l.open != nil {
		l.report()
		terminal.Warn("%s: going on with the next stream, after byte %d of the text", l.name, l.open.Offset+l.salvaged)
		l.open = nil
	}
}

// result returns the input's error, given the one with which reading ended.
func (l *gapLog) result(err error) error {
	switch {
	case l.err != nil:
		return l.err
	case l.open != nil && l.reported && errors.Is(err, files.Explain(l.open.Err)), err == nil && l.failed:
		return terminal.ErrReported
	}
	return err
}
