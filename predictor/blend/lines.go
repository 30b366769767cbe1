package blend

// lines hides two ways of ending a line from the rest of the model, which
// would otherwise have to learn each context twice. A CR LF is seen as an LF.
// In prose that is wrapped at some width, a line break is seen as a blank, and
// a decision of its own, by the column, says which of the two it is.
type lines struct {
	crlf    bool // the last line ended in CR LF, so CR and LF change places
	afterCR bool
	lf      rate // that an LF follows a CR

	wrapping bool
	evidence int // of wrapping
	column   int
	width    int // follows the longest of the recent lines
	last     byte
	breaks   [3][breakCells]float32 // log-odds of a line break
}

const breakCells = 64

func (l *lines) swap(b byte) byte {
	if l.crlf && (b == '\r' || b == '\n') {
		return b ^ '\r' ^ '\n'
	}
	return b
}

// fold returns a line break as a blank if the text is wrapped.
func (l *lines) fold(b byte) byte {
	if l.wrapping && b == '\n' {
		return ' '
	}
	return b
}

func isLower(b byte) bool { return b-'a' < 26 || b >= 0x80 }

func (l *lines) cells() (a, b, c *float32) {
	class := 0
	switch l.last {
	case '\n':
		class = 1
	case ' ':
		class = 2
	case '.', '?', '!':
		class = 3
	case ',', ';':
		class = 4
	case ':':
		class = 5
	case '\'', '"':
		class = 6
	}
	left := min(max(l.width-l.column+8, 0), 2*breakCells-1)
	return &l.breaks[0][min(left, 16+left/4)], &l.breaks[1][class*8+min(left/8, 7)], &l.breaks[2][min(l.column/2, breakCells-1)]
}

// breakChance returns the probability that a blank stands for a line break.
func (l *lines) breakChance() float32 {
	a, b, c := l.cells()
	return logistic(*a + *b + *c - 4)
}

// follow takes a byte, with a CR LF as an LF. Prose says whether the text is no record.
func (l *lines) follow(b byte, prose bool) {
	if l.wrapping && (b == ' ' || b == '\n') {
		step := float32(0.15 * (float32(bit(b == '\n')) - l.breakChance()))
		x, y, z := l.cells()
		*x, *y, *z = *x+step, *y+step, *z+step
	}
	if b != '\n' {
		l.column, l.last = min(l.column+bit(b&0xc0 != 0x80), 1000), b
	} else {
		switch {
		case l.column > l.width+12 || l.column > 130:
			l.evidence = max(l.evidence-6, 0)
		case l.column >= 50 && l.column > l.width-12 && isLower(l.last):
			l.evidence = min(l.evidence+2, 40)
		case l.column > 0 && isLower(l.last):
			l.evidence = max(l.evidence-1, 0)
		}
		if l.column > l.width-12 {
			l.width = max(l.column, l.width-bit(l.column < l.width-8))
		}
		l.column, l.last, l.width = 0, b, min(l.width, 130)
	}
	l.wrapping = prose && l.evidence > 10
}
