package send

// numberReach is how far from a digit a byte can be and still belong to its number.
const numberReach = 32

// A numberGuard finds the bytes that belong to a number besides its digits: the
// rest of its word (-$40, <=5, 0xFF), the word after it (5 mg), a sign or a
// currency's code that stands apart before it (<= 5, USD 40), and the blanks
// around all those, so that no sign or point comes or goes.
type numberGuard struct {
	word  wordKind
	size  int // of the current word, and of the blanks that have followed it
	reach int // bytes back from the current word that a digit in it would protect
	blank bool
	left  int // bytes that the last digit still protects
}

type wordKind uint8

const (
	hasDigit wordKind = 1 << iota
	hasLower
	endsInSign
)

// add takes a byte, and returns how many of the last bytes are exact because of it.
func (g *numberGuard) add(b byte) int {
	isBlank := b == ' ' || b == '\t'
	if b == '\n' {
		*g = numberGuard{}
		return 0
	}
	if g.blank && !isBlank {
		g.reach = g.prefix()
		if g.word&hasDigit == 0 {
			g.left = 0
		}
		g.word, g.size = 0, 0
	}
	g.blank, g.size = isBlank, min(g.size+1, numberReach)
	switch {
	case isBlank:
	case '0' <= b && b <= '9':
		g.word, g.left = g.word&^endsInSign|hasDigit, numberReach
		return min(g.size+g.reach, numberReach)
	case 'a' <= b && b <= 'z':
		g.word = g.word&^endsInSign | hasLower
	case 'A' <= b && b <= 'Z':
		g.word = g.word &^ endsInSign
	default:
		g.word |= endsInSign
	}
	if g.left == 0 {
		return 0
	}
	g.left--
	return 1
}

// prefix returns how many bytes of the word that has ended would belong to a number after it.
func (g *numberGuard) prefix() int {
	if g.word&hasLower == 0 {
		return g.size + 1
	}
	return 1
}

// pending returns how many of the last bytes may yet prove to start a number.
func (g *numberGuard) pending() int {
	switch {
	case g.blank:
		return g.prefix()
	case g.word&hasLower == 0 || g.word&endsInSign != 0:
		return min(g.size+g.reach, numberReach)
	}
	return 0
}
