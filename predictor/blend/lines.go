package blend

// lines hides two styles of line ending from the rest of the model, which would
// otherwise have to learn each context twice.
//
// In text with CR LF, the model sees the CR as an LF and never sees the LF,
// which is coded by a decision of its own.
//
// In prose that is wrapped at some width, the model sees a line break as a
// blank. After each blank, a decision that depends on the column says which of
// the two it was.
type lines struct {
	crlf      bool // the last line ended in CR LF
	afterCR   bool // the last byte was a CR
	lfAfterCR frequency

	wrapping bool
	evidence int  // that the text is wrapped
	column   int  // the number of characters in the line so far
	width    int  // an estimate of the width at which lines are wrapped
	last     byte // the last byte

	// The log-odds of a line break are the sum of one entry of each table.
	byRoom, byLastAndRoom, byColumn [breakCells]float32
}

// loneCRPrior is the probability that the first CR of a text has no LF after it.
const loneCRPrior = 0.1

// lfChance returns the probability that an LF follows a CR.
func (l *lines) lfChance() float32 { return l.lfAfterCR.p(loneCRPrior) }

// swap exchanges CR and LF in text with CR LF. It is its own inverse.
func (l *lines) swap(b byte) byte {
	if l.crlf && (b == '\r' || b == '\n') {
		return b ^ '\r' ^ '\n'
	}
	return b
}

// fold turns a line break into a blank if the text is wrapped.
func (l *lines) fold(b byte) byte {
	if l.wrapping && b == '\n' {
		return ' '
	}
	return b
}

// paragraphSlack is more than the length of most words. A line that ends further
// than this before the width was not ended by wrapping.
const paragraphSlack = 16

// endsParagraph reports whether a line break here would end a paragraph. The
// contexts keep such a break, since it says something about what comes next.
func (l *lines) endsParagraph() bool { return l.last == '\n' || l.column < l.width-paragraphSlack }

const (
	breakCells = 64
	// The room left in a line is measured to overhang columns beyond the width,
	// so that lines that are a little too long are told apart.
	overhang = 8
	// byLastAndRoom has roomBands bands of room, each of bandWidth columns, for each class of last byte.
	roomBands, bandWidth = 8, 8
	// breakPrior is the log-odds of a line break before anything is learned: 1 in 17 blanks.
	breakPrior = -4
	// breakRate is the learning rate of the tables. It is high, as each entry is used seldom.
	breakRate = 0.15
)

// lastClass groups the bytes that may come before a blank by how likely a line is to end after them.
func lastClass(b byte) int {
	switch b {
	case '\n':
		return 1
	case ' ':
		return 2
	case '.', '?', '!':
		return 3
	case ',', ';':
		return 4
	case ':':
		return 5
	case '\'', '"':
		return 6
	}
	return 0
}

// cells returns the entry of each table that applies to the next byte.
func (l *lines) cells() (byRoom, byLastAndRoom, byColumn *float32) {
	room := min(max(l.width-l.column+overhang, 0), 2*breakCells-1)
	// Near the margin each column has its own cell. From a room of 21 on, four share one.
	byRoom = &l.byRoom[min(room, 16+room/4)]
	byLastAndRoom = &l.byLastAndRoom[lastClass(l.last)*roomBands+min(room/bandWidth, roomBands-1)]
	byColumn = &l.byColumn[min(l.column/2, breakCells-1)]
	return byRoom, byLastAndRoom, byColumn
}

// breakChance returns the probability that a blank stands for a line break.
func (l *lines) breakChance() float32 {
	a, b, c := l.cells()
	return logistic(*a + *b + *c + breakPrior)
}

// maxColumn keeps the column from overflowing. It is far beyond any width.
const maxColumn = 1000

// follow learns from a byte. Prose is false while the text looks like records,
// which are never taken to be wrapped.
func (l *lines) follow(b byte, prose bool) {
	if l.wrapping && (b == ' ' || b == '\n') {
		step := float32(breakRate * (float32(bit(b == '\n')) - l.breakChance()))
		x, y, z := l.cells()
		*x, *y, *z = *x+step, *y+step, *z+step
	}
	if b == '\n' {
		l.endLine()
	} else {
		l.column = min(l.column+bit(!isContinuation(b)), maxColumn)
	}
	l.last = b
	l.wrapping = prose && l.evidence > enoughEvidence
}

// Wrapped text is recognised by lines of similar length that end within a sentence.
const (
	// Text is wrapped at a width between these. Shorter lines are more likely
	// messages or verse, and longer ones whole paragraphs.
	minWidth, maxWidth = 50, 130
	// A line is full if it ends within widthSlack columns of the width, about one long word.
	widthSlack = 12
	// The width shrinks by 1 for each full line that is more than shrinkSlack columns shorter.
	shrinkSlack = 8

	// What each line adds to the evidence or takes from it.
	fullLineGain  = 2 // a full line that ends within a sentence
	shortLineLoss = 1 // any other line that ends within a sentence
	longLineLoss  = 6 // a line that is too long for the width

	// It takes six full lines to turn wrapping on. The cap lets five long lines turn it off.
	enoughEvidence = 10
	maxEvidence    = 40
)

// endLine updates the evidence and the width with the line that has just ended.
func (l *lines) endLine() {
	isFull := l.column > l.width-widthSlack
	inSentence := l.last-'a' < 26 || l.last >= firstContinuation // a small letter, or any beyond ASCII
	switch {
	case l.column > l.width+widthSlack || l.column > maxWidth:
		l.evidence = max(l.evidence-longLineLoss, 0)
	case l.column >= minWidth && isFull && inSentence:
		l.evidence = min(l.evidence+fullLineGain, maxEvidence)
	case l.column > 0 && inSentence:
		l.evidence = max(l.evidence-shortLineLoss, 0)
	}
	if isFull {
		if l.column < l.width-shrinkSlack {
			l.width--
		}
		l.width = min(max(l.width, l.column), maxWidth)
	}
	l.column = 0
}
