package flags

import (
	"errors"
	"time"

	"github.com/spf13/cobra"
)

// Every is the flag for how long text may wait before it is sent.
type Every struct {
	Delay *time.Duration // nil if not given
}

// Register adds the flag to a command.
func (f *Every) Register(cmd *cobra.Command, usage string) {
	cmd.Flags().Func("every", usage, func(text string) error {
		d, err := time.ParseDuration(text)
		if err != nil || d < 0 {
			return errors.New("want a time with its unit, such as 500ms, 30s or 5m, or 0")
		}
		f.Delay = &d
		return nil
	})
}
