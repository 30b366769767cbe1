package flags

import (
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/occ/occ"
	"github.com/occ/occ/cmd/occ/internal/terminal"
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

	// The start of the input, and the options other than the rules to compress it with.
	sample       []byte
	isSampleFull bool
	exactOptions []occ.Option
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
	if f.keepLength {
		opts = append(opts, occ.WithKeepLength(true))
	}
	f.exactOptions = append(opts[:len(opts):len(opts)], occ.WithAlpha(0))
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
