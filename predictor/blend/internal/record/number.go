package record

// A number is a token, so far, as a decimal.
type number struct {
	digits          float64 // all of them, as an integer
	whole, decimals int     // how many stand before and after the point
	negative, point bool
	padded          bool // it starts with a zero that is not needed
	ended           bool // a letter has come, or too many digits
}

// maxDigits keeps a number's digits exact in a float64.
const maxDigits = 15

var powersOfTen = func() (p [maxDigits + 5]float64) {
	p[0] = 1
	for i := 1; i < len(p); i++ {
		p[i] = p[i-1] * 10
	}
	return p
}()

func (n *number) addDigit(d byte) {
	if n.ended = n.ended || n.whole+n.decimals == maxDigits; n.ended {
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

func isDigit(b byte) bool { return b-'0' < 10 }

// isLetter counts the bytes of other scripts as letters.
func isLetter(b byte) bool { return (b|0x20)-'a' < 26 || b >= 0x80 || b == '_' }

func isHexLetter(b byte) bool { return (b|0x20)-'a' < 6 }

// Hash adds a value to a hash.
func Hash(h, value uint32) uint32 {
	h = (h*0x2c1b3c6d + value + 1) * 0x9e3779b1
	return h ^ h>>13
}

func bit(b bool) uint32 {
	if b {
		return 1
	}
	return 0
}
