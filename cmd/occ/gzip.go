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
	for level := range 10 { // logrotate and others pass one, and occ has none
		set.BoolP("level-"+strconv.Itoa(level), strconv.Itoa(level), false, "")
		set.Lookup("level-" + strconv.Itoa(level)).Hidden = true
	}
	s.files.RegisterKeep(root, "keep")

	root.Args = cobra.ArbitraryArgs
	root.RunE = func(cmd *cobra.Command, paths []string) error {
		switch {
		case len(paths) == 0 && set.NFlag() == 0 && terminal.IsTerminal(os.Stdin):
			return cmd.Help()
		case list:
			return d.list(cmd.Context(), paths)
		case decompress || d.test:
			return d.run(cmd.Context(), paths)
		case len(paths) > 0:
			cmd.SuggestionsMinimumDistance = 2
			if _, err := os.Lstat(paths[0]); err != nil && len(paths[0]) > 2 && !strings.ContainsAny(paths[0], `./\`) && cmd.SuggestionsFor(paths[0]) != nil {
				return fmt.Errorf("unknown command %q, and no such file; did you mean %s?", paths[0], cmd.SuggestionsFor(paths[0])[0])
			}
		}
		return c.run(cmd.Context(), paths)
	}
}
