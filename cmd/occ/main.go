// Occ compresses readings, logs and messages with no delay, either without loss
// or with loss that keeps a promise. It stands in for gzip and zstd.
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

	"github.com/occ/occ/cmd/occ/internal/stop"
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
	err := rootCommand(os.Args[1:]).ExecuteContext(ctx)
	if err == nil {
		return 0
	}
	// After a signal, only a failure to finish the work is worth a message.
	stopped := ctx.Err() != nil && (errors.Is(err, context.Canceled) || !stop.IsGentle())
	if !errors.Is(err, terminal.ErrReported) && !stopped {
		terminal.Report(err)
	}
	return 1
}

// rootCommand returns the tree of commands, set up to run a command line.
func rootCommand(args []string) *cobra.Command {
	root := &cobra.Command{
		Use:   "occ [FILE...]",
		Short: "Compress readings, logs and messages, with or without loss",
		Long: `Compress each FILE to FILE.occ, or with -d decompress it, as zstd does. With no
FILE, or with -, go from standard input to standard output. Write ./pack for a
file that has the name of a command.

Nothing is lost unless you give --within, --words-only or -a.`,
		Example: `  occ try sensors.csv
  occ --within temp=0.05 sensors.csv
  occ -dc sensors.csv.occ`,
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
		sendCommand(),
		receiveCommand(),
		keyCommand(),
		packCommand(),
		unpackCommand(),
		chatCommand(),
		evalCommand(),
		dictCommand(),
		modelsCommand(),
	)
	args, namesCommand := arrange(root, args)
	root.SetArgs(args)
	if !namesCommand {
		standInForGzip(root)
	}
	return root
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "unknown"
}
