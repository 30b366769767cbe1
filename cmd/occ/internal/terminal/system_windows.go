package terminal

import (
	"os"

	"golang.org/x/sys/windows"
)

// EndOfInput is what a user types to end standard input.
const EndOfInput = "Ctrl-Z and Enter"

// showsColour switches a console to virtual-terminal mode, without which it
// would print the codes of colours, and reports whether that worked.
func showsColour(f *os.File) bool {
	var mode uint32
	console := windows.Handle(f.Fd())
	return windows.GetConsoleMode(console, &mode) == nil &&
		windows.SetConsoleMode(console, mode|windows.ENABLE_PROCESSED_OUTPUT|windows.ENABLE_VIRTUAL_TERMINAL_PROCESSING) == nil
}
