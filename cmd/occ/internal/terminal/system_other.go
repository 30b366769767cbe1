//go:build !windows

package terminal

import "os"

// EndOfInput is what a user types to end standard input.
const EndOfInput = "Ctrl-D"

func showsColour(*os.File) bool { return true }
