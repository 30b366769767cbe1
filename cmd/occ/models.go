package main

import (
	"errors"
	"fmt"
	"os"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/flags"
	"github.com/occ/occ/cmd/occ/internal/terminal"
	"github.com/occ/occ/predictor/llm"
)

func modelsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "models",
		Short: "List and download the named models",
		Args:  cobra.NoArgs, // with RunE, so that a mistyped subcommand fails
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(pullCommand(), &cobra.Command{
		Use:   "list",
		Short: "List the named models, and say which are on this machine",
		Args:  cobra.NoArgs,
		RunE:  func(*cobra.Command, []string) error { return listModels() },
	})
	return cmd
}

func listModels() error {
	entries, err := llm.List()
	if err != nil {
		return err
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "NAME\tSIZE\tWHERE\n%s\t-\tbuilt in\n%s\t-\tbuilt in\n", flags.Blend, flags.Ngram)
	for _, e := range entries {
		where := "not downloaded"
		if e.Cached {
			where = e.Folder
		}
		fmt.Fprintf(table, "%s\t%d MB\t%s\n", e.Name, (e.Size+500_000)/1_000_000, where)
	}
	return files.About("standard output", table.Flush())
}

func pullCommand() *cobra.Command {
	var engine flags.Engine
	cmd := &cobra.Command{
		Use:     "pull NAME...",
		Short:   "Download a model, and with --engine onnx its runtime, for use offline",
		Example: "  occ models pull smollm2\n  occ models pull --engine onnx gpt2",
		RunE: func(cmd *cobra.Command, names []string) error {
			if len(names) == 0 {
				return errors.New("name a model to pull; occ models list shows them")
			}
			for _, name := range names {
				if flags.IsEmbedded(name) {
					terminal.Note("%s is built in", name)
					continue
				}
				d := flags.Downloads{Model: name}
				err := llm.Pull(cmd.Context(), name, engine.Options(&d)...)
				d.Finish()
				if err != nil {
					return err
				}
				terminal.Note("%s is ready", name)
			}
			return nil
		},
	}
	engine.Register(cmd)
	return cmd
}
