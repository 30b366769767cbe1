package main

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// Cobra finds the command before it knows the flags, so it can mistake the value
// of a flag for a command, as in "occ -dcD dict". This file finds the command
// properly, and rewrites the command line so that cobra agrees.

// arrange returns an equivalent command line that cobra cannot misread, and
// reports whether it names one of root's commands.
func arrange(root *cobra.Command, args []string) (arranged []string, namesCommand bool) {
	gzip := new(cobra.Command)
	standInForGzip(gzip)
	commands := descendants(root)
	// --keep takes a value in the commands and none in gzip, so try both readings.
	for _, order := range []flagOwners{append(slices.Clone(commands), gzip), append([]*cobra.Command{gzip}, commands...)} {
		flags, rest := order.leadingFlags(args)
		if len(rest) > 0 && slices.ContainsFunc(root.Commands(), func(c *cobra.Command) bool { return c.Name() == rest[0] || c.HasAlias(rest[0]) }) {
			return slices.Concat(rest[:1], flags, rest[1:]), true
		}
		arranged = append(flags, rest...)
	}
	return arranged, false
}

func descendants(cmd *cobra.Command) (all []*cobra.Command) {
	for _, child := range cmd.Commands() {
		all = append(append(all, child), descendants(child)...)
	}
	return all
}

// flagOwners are commands in which to look up a flag. The first that has it decides.
type flagOwners []*cobra.Command

func (owners flagOwners) takesValue(lookup func(*pflag.FlagSet) *pflag.Flag) bool {
	for _, cmd := range owners {
		if f := lookup(cmd.Flags()); f != nil {
			return f.NoOptDefVal == ""
		}
	}
	return false
}

// leadingFlags splits args before the first that is neither a flag nor a flag's
// value. It rewrites a cluster such as "-dcD dict" as "-dc -D dict".
func (owners flagOwners) leadingFlags(args []string) (flags, rest []string) {
	flags = []string{} // never nil, for which cobra would use os.Args
	for len(args) > 0 && len(args[0]) > 1 && args[0][0] == '-' && args[0] != "--" {
		arg, last := args[0], len(args[0])-1
		args = args[1:]
		var valueFollows bool
		if name, long := strings.CutPrefix(arg, "--"); long {
			valueFollows = owners.takesValue(func(set *pflag.FlagSet) *pflag.Flag { return set.Lookup(name) })
		} else {
			valueFollows = last == slices.IndexFunc([]byte(arg), func(letter byte) bool {
				return owners.takesValue(func(set *pflag.FlagSet) *pflag.Flag { return set.ShorthandLookup(string([]byte{letter})) })
			})
			if valueFollows && last > 1 {
				flags, arg = append(flags, arg[:last]), "-"+arg[last:]
			}
		}
		flags = append(flags, arg)
		if valueFollows && len(args) > 0 {
			flags, args = append(flags, args[0]), args[1:]
		}
	}
	return flags, args
}
