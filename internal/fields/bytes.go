package fields

import (
	"bytes"
	"slices"
)

func isDigit(b byte) bool { return '0' <= b && b <= '9' }

func isUpper(b byte) bool { return 'A' <= b && b <= 'Z' }

func isLower(b byte) bool { return 'a' <= b && b <= 'z' }

func isLetter(b byte) bool { return isUpper(b) || isLower(b) }

func isBlank(b byte) bool { return b == ' ' || b == '\t' }

// isControl reports whether b is a byte that text does not use. Terminals' colours use ESC.
func isControl(b byte) bool { return b < ' ' && (b < '\t' || b > '\r') && b != 0x1b }

func hasDigit(text []byte) bool { return slices.ContainsFunc(text, isDigit) }

func trimBlanks(text []byte) []byte { return bytes.Trim(text, " \t") }

// skipBlanks returns the position of the first byte from i on that is no blank.
func skipBlanks(line []byte, i int) int {
	for i < len(line) && isBlank(line[i]) {
		i++
	}
	return i
}

// byteAt returns line[i], or a space if i is outside the line.
func byteAt(line []byte, i int) byte {
	if i < 0 || i >= len(line) {
		return ' '
	}
	return line[i]
}

func isComment(line []byte) bool {
	line = line[skipBlanks(line, 0):]
	return byteAt(line, 0) == '#' || bytes.HasPrefix(line, []byte("//"))
}
