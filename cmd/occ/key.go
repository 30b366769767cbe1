package main

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/occ/occ/cmd/occ/internal/files"
	"github.com/occ/occ/cmd/occ/internal/keys"
	"github.com/occ/occ/internal/transport"
)

func keyCommand() *cobra.Command {
	var name string
	var force bool
	cmd := &cobra.Command{
		Use:   "key FILE",
		Short: "Make a key for occ send --to and occ receive --listen",
		Long: `Write a new random key to FILE, which only you can read. Give the file to --key
at both ends.

With --name, only the sender of that name can use the key. The collector's file is
then the files of all its senders, joined. With no name, any sender can use it.`,
		Example: `  occ key --name pump-7 pump-7.key
  (umask 077; cat pump-7.key >> fleet.keys)`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 || args[0] == "-" || args[0] == "" {
				return errors.New("give the one FILE that the key is written to")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := transport.CheckName(name); err != nil && cmd.Flags().Changed("name") {
				return err
			} else if strings.HasPrefix(name, "#") {
				return errors.New("a name in a file of keys cannot start with #, which starts a comment")
			}
			return files.WriteFile(args[0], keys.NewLine(name), 0o600, force)
		},
	}
	cmd.Flags().StringVar(&name, "name", "", "make the key for the sender `NAME` alone")
	cmd.Flags().BoolVarP(&force, "force", "f", false, "overwrite FILE")
	return cmd
}
