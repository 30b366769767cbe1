// Package terminal shows notes, progress and guesses to the user.
package terminal

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"unicode"

	"golang.org/x/term"
)

// ErrReported fails a command that went on after errors and has printed them.
var ErrReported = errors.New("errors were reported")

// Report prints an error as one line.
func Report(err error) {
	lines := strings.FieldsFunc(Message(err), func(r rune) bool { return r == '\n' || r == '\t' })
	Note("%s", strings.Join(lines, " "))
}

// Message returns the text of an error without the library's prefix, which
// would repeat the command's name.
func Message(err error) string {
	return strings.ReplaceAll(strings.TrimPrefix(err.Error(), "occ: "), ": occ: ", ": ")
}

// Note prints a line on standard error.
func Note(format string, args ...any) {
	fmt.Fprintf(os.Stderr, "occ: "+format+"\n", args...)
}

// IsTerminal reports whether f is a terminal.
func IsTerminal(f *os.File) bool {
	return term.IsTerminal(int(f.Fd()))
}

// Quiet holds back warnings and progress bars. Errors are still reported.
var Quiet bool

// Warn prints a line on standard error, unless the user wants quiet.
func Warn(format string, args ...any) {
	if !Quiet {
		Note(format, args...)
	}
}

// Printable replaces the characters of a name that could command a terminal.
func Printable(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return '?'
		}
		return r
	}, name)
}
