package flags

import (
	"github.com/spf13/cobra"

	"github.com/occ/occ"
)

// Memory is the flag for the cap on a stream's memory.
type Memory struct{ size ByteSize }

// Register adds the flag to a command.
func (f *Memory) Register(cmd *cobra.Command) {
	cmd.Flags().Var(&f.size, "memory", "cap the memory of blend or octets at `SIZE`, from 256k to 256M, and read no stream that asks for more")
}

// Options returns those that the flag asks for.
func (f *Memory) Options() []occ.Option {
	if f.size == 0 {
		return nil
	}
	return []occ.Option{occ.WithMemory(int(min(f.size, 1<<30)))} // int may have 32 bits
}
