package flags

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/occ/occ"
)

// pinClasses are the sets of bytes that --pin can name.
var pinClasses = map[string]func(b byte) bool{
	"default":   occ.DefaultPinned,
	"none":      func(byte) bool { return false },
	"digits":    isDigit,
	"lines":     isLineBreak,
	"control":   func(b byte) bool { return (b < ' ' || b == 0x7f) && !isLineBreak(b) },
	"non-ascii": func(b byte) bool { return b >= 0x80 },
	"upper":     func(b byte) bool { return 'A' <= b && b <= 'Z' },
	"spaces":    func(b byte) bool { return b == ' ' || b == '\t' },
	"punctuation": func(b byte) bool {
		letter := 'a' <= b|0x20 && b|0x20 <= 'z'
		return ' ' < b && b < 0x7f && !letter && !isDigit(b)
	},
}

func isDigit(b byte) bool     { return '0' <= b && b <= '9' }
func isLineBreak(b byte) bool { return b == '\n' || b == '\r' }

// RegisterPin adds --pin to a command.
func RegisterPin(cmd *cobra.Command, classes *[]string) {
	cmd.Flags().StringSliceVar(classes, "pin", nil,
		"never lose these `CLASSES`: none, or any of default, digits, lines, control, non-ascii,\nupper, spaces, punctuation (default: digits,lines,control,non-ascii)")
}

// Pinned returns the union of the named classes, or the default if there are none.
func Pinned(classes []string) (func(b byte) bool, error) {
	if len(classes) == 0 {
		return occ.DefaultPinned, nil
	}
	var set [256]bool
	for _, name := range classes {
		in, ok := pinClasses[strings.ToLower(strings.TrimSpace(name))]
		if !ok {
			names := slices.Sorted(maps.Keys(pinClasses))
			return nil, fmt.Errorf("--pin has no class %q; choose from %s", name, strings.Join(names, ", "))
		}
		for b := range set {
			set[b] = set[b] || in(byte(b))
		}
	}
	return func(b byte) bool { return set[b] }, nil
}
