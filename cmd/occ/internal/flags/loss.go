package flags

import (
	"fmt"
	"regexp"

	"github.com/spf13/cobra"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/internal/sniff"
)

// Loss say how much of a text may be lost, and which parts.
type Loss struct {
	Alpha float64
	Pin   []string
	Keep  []string
}

func (f *Loss) Register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.VarP((*share)(&f.Alpha), "alpha", "a", "let the reader guess at most this `SHARE` of the symbols, 0 to 1 (default 0: lossless)")
	flags.StringArrayVar(&f.Keep, "keep", nil, "send the matches of `REGEXP` without loss; may be repeated")
	RegisterPin(cmd, &f.Pin)
}

func (f *Loss) Options() ([]occ.Option, error) {
	class, err := Pinned(f.Pin)
	if err != nil {
		return nil, err
	}
	opts := []occ.Option{occ.WithAlpha(f.Alpha), occ.WithPinned(class)}
	for _, pattern := range f.Keep {
		keep, err := regexp.Compile(pattern)
		if err != nil {
			return nil, fmt.Errorf("--keep: %w", err)
		}
		opts = append(opts, occ.WithKeep(keep))
	}
	return opts, nil
}

// Warn says so if loss does not suit an input that starts with head.
func (f *Loss) Warn(name string, head []byte) {
	switch {
	case f.Alpha == 0:
	case sniff.UTF16(head):
		terminal.Note("%s is UTF-16, which is sent without loss; convert it to UTF-8 for -a to apply", name)
	case sniff.Binary(head):
		terminal.Note("warning: %s looks like binary data, which loss will most likely ruin; -a 0 keeps it whole", name)
	}
}
