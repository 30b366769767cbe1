package record

// A number is the part of a token that has been read so far, as a decimal.
type number struct {
	digits          float64 // all its digits as one integer, ignoring the point
	whole, decimals int     // how many digits stand before and after the point
	negative, point bool
	padded          bool // it starts with a needless zero, as in 007
	ended           bool // later digits are ignored, because a letter or too many digits have come
}

// maxDigits is the most decimal digits that a float64 always holds exactly.
const maxDigits = 15

// powersOfTen reaches a little beyond maxDigits, since a density also considers
// numbers that are longer than the one so far. All are exact.
var powersOfTen = func() (p [maxDigits + 5]float64) {
	p[0] = 1
	for i := 1; i < len(p); i++ {
		p[i] = p[i-1] * 10
	}
	return p
}()

func (n *number) addDigit(d byte) {
	if n.whole+n.decimals == maxDigits {
		n.ended = true
	}
	if n.ended {
		return
	}
	if n.point {
		n.decimals++
	} else {
		n.padded = n.padded || n.whole == 1 && n.digits == 0
		n.whole++
	}
	n.digits = float64(n.digits*10) + float64(d)
}

func (n *number) magnitude() float64 { return n.digits / powersOfTen[n.decimals] }

func (n *number) value() float64 {
	if n.negative {
		return -n.magnitude()
	}
	return n.magnitude()
}

// lowerCaseBit is the bit in which an ASCII letter differs from its capital.
const lowerCaseBit = 0x20

func isDigit(b byte) bool { return b-'0' < 10 }

// isLetter also accepts the underscore and all bytes beyond ASCII, so that a
// name in any script is one token.
func isLetter(b byte) bool { return (b|lowerCaseBit)-'a' < 26 || b >= 0x80 || b == '_' }

func isHexLetter(b byte) bool { return (b|lowerCaseBit)-'a' < 6 }

// isDelimiter reports whether b separates the columns of a table. Unlike other
// punctuation it also ends an empty cell, so that a missing value shifts no column.
func isDelimiter(b byte) bool { return b == ',' || b == ';' || b == '\t' || b == '|' }

// bit returns 1 for true and 0 for false. It compiles to code without a branch.
func bit(b bool) uint32 {
	if b {
		return 1
	}
	return 0
}
