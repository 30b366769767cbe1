package main

import (
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/occ/occ/cmd/occ/internal/flags"
	"github.com/occ/occ/cmd/occ/internal/terminal"
)

// standInForGzip makes the root command work as gzip and zstd do.
func standInForGzip(root *cobra.Command) {
	s := new(streamFlags)
	c, d := compressor{streamFlags: s}, decompressor{streamFlags: s, passesOthers: true}
	s.register(root, flags.Blend)
	c.loss.Register(root, "exact") // as --keep is gzip's here
	c.registerEvery(root)
	d.register(root)
	var decompress, list bool
	set := root.Flags()
	set.BoolVarP(&decompress, "decompress", "d", false, "decompress each FILE.occ to FILE")
	set.BoolVarP(&list, "list", "l", false, "list the format, model, kind of loss and sizes of each FILE.occ")
	set.BoolVar(&decompress, "uncompress", false, "")
	set.BoolFuncP("compress", "z", "", func(string) error {
		decompress = false
		return nil
	})
	set.Lookup("uncompress").Hidden, set.Lookup("compress").Hidden = true, true
	acceptGzipFlags(root)
	s.files.RegisterKeep(root, "keep")

	root.Args = cobra.ArbitraryArgs
	root.RunE = func(cmd *cobra.Command, paths []string) error {
		switch {
		case len(paths) == 0 && set.NFlag() == 0 && terminal.IsTerminal(os.Stdin):
			return cmd.Help()
		case list:
			return d.list(cmd.Context(), paths)
		case decompress || d.test || d.salvage:
			return d.run(cmd.Context(), paths)
		case len(paths) > 0:
			if name := mistypedCommand(cmd, paths[0]); name != "" {
				return fmt.Errorf("unknown command %q, and no such file; did you mean %s?", paths[0], name)
			}
		}
		return c.run(cmd.Context(), paths)
	}
}

// acceptGzipFlags adds the flags that scripts pass to gzip and zstd out of habit.
func acceptGzipFlags(root *cobra.Command) {
	set := root.Flags()
	set.BoolP("version", "V", false, "print the version") // cobra acts on a flag of this name
	hide := func(name string) { set.Lookup(name).Hidden = true }
	for _, alias := range []struct{ name, letter, meaning, implied string }{
		{"to-stdout", "", "stdout", "true"},
		{"zstd-threads", "T", "threads", ""},
	} {
		set.FuncP(alias.name, alias.letter, set.Lookup(alias.meaning).Usage, func(value string) error { return set.Lookup(alias.meaning).Value.Set(value) })
		set.Lookup(alias.name).NoOptDefVal = alias.implied
		hide(alias.name)
	}

	// These mean nothing here, since occ has no levels and stores no name or time.
	ignored := map[string]string{"best": "", "fast": "", "ultra": "", "no-name": "n", "name": "N"}
	for level := range 10 {
		ignored["level-"+strconv.Itoa(level)] = strconv.Itoa(level)
	}
	for name, letter := range ignored {
		set.BoolFuncP(name, letter, "", func(string) error { return nil }) // zstd allows --fast=3
		hide(name)
	}
}

// mistypedCommand returns the command that arg resembles, or "" if there is none
// or arg is more likely a file.
func mistypedCommand(root *cobra.Command, arg string) string {
	if _, err := os.Lstat(arg); err == nil || len(arg) <= 2 || strings.ContainsAny(arg, `./\`) {
		return ""
	}
	root.SuggestionsMinimumDistance = 2
	if names := root.SuggestionsFor(arg); len(names) > 0 {
		return names[0]
	}
	return ""
}
