package main

import (
	"fmt"
	"regexp"

	"github.com/spf13/cobra"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/sniff"
)

// lossFlags say how much of a text may be lost, and which parts.
type lossFlags struct {
	alpha float64
	pin   []string
	keep  []string
}

func (f *lossFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.VarP((*share)(&f.alpha), "alpha", "a", "let the reader guess at most this `SHARE` of the symbols, 0 to 1 (default 0: lossless)")
	flags.StringArrayVar(&f.keep, "keep", nil, "send the matches of `REGEXP` without loss; may be repeated")
	registerPin(cmd, &f.pin)
}

func (f *lossFlags) options() ([]occ.Option, error) {
	class, err := pinned(f.pin)
	if err != nil {
		return nil, err
	}
	opts := []occ.Option{occ.WithAlpha(f.alpha), occ.WithPinned(class)}
	for _, pattern := range f.keep {
		keep, err := regexp.Compile(pattern)
		if err != nil {
			return nil, fmt.Errorf("--keep: %w", err)
		}
		opts = append(opts, occ.WithKeep(keep))
	}
	return opts, nil
}

// warn says so if loss does not suit an input that starts with head.
func (f *lossFlags) warn(name string, head []byte) {
	switch {
	case f.alpha == 0:
	case sniff.UTF16(head):
		note("%s is UTF-16, which is sent without loss; convert it to UTF-8 for -a to apply", name)
	case sniff.Binary(head):
		note("warning: %s looks like binary data, which loss will most likely ruin; -a 0 keeps it whole", name)
	}
}
