// Occ compresses text with a language model, either without loss or with a
// guaranteed limit on the share of symbols that the reader has to guess.
//
// Run "occ help" for its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/occ/occ/cmd/occ/internal/terminal"
)

func main() {
	// The heap is a few large tables with no pointers: collecting it often costs
	// next to nothing, and keeps the peak near what is in use.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(25)
	}
	os.Exit(interruptible(run))
}

// run carries out the command line and returns the exit status.
func run(ctx context.Context) int {
	err := rootCommand().ExecuteContext(ctx)
	if err == nil {
		return 0
	}
	if !errors.Is(err, terminal.ErrReported) && ctx.Err() == nil {
		terminal.Report(err)
	}
	return 1
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "occ",
		Short: "Compress text with a language model, with or without loss",
		Long: `Compress text with a language model.

Compression is lossless unless you give -a. With -a 0.1, at most a tenth of the
model's symbols are left out, and the reader guesses them.`,
		Example: `  occ try -a 0.1 notes.txt
  occ compress -m gpt2 notes.txt
  occ decompress -c notes.txt.occ`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w (see %s --help)", err, cmd.CommandPath())
	})
	root.AddCommand(
		compressCommand(),
		decompressCommand(),
		tryCommand(),
		packCommand(),
		unpackCommand(),
		chatCommand(),
		evalCommand(),
		modelsCommand(),
	)
	return root
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "unknown"
}
