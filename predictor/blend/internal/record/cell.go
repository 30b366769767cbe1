package record

import "github.com/occ/occ/predictor/blend/internal/counts"

// A cell holds what has been read of the current cell.
type cell struct {
	start          uint32 // its position in the history
	lead, length   int    // the sizes of its lead and of its token
	leadHash, hash uint32 // and their hashes
	number         number

	letters, hexLetters, digits int // how many the token has of each

	fullStop bool // its decimal point is a full stop
	quoted   bool // its token starts right after a double quote, or after that and a minus
	upper    bool // its last hexadecimal letter was a capital
}

func (c *cell) isNumber() bool { return c.number.whole > 0 }

// isHex reports whether the token can only be a hexadecimal number. One without
// a digit must have two letters, since words such as "face" would pass too.
func (c *cell) isHex() bool {
	return c.hexLetters > 0 && c.hexLetters == c.letters && !c.number.point && (c.digits > 0 || c.length == 2)
}

// offset returns the index of the cell's next byte among a field's runs.
func (c *cell) offset() int { return min(c.lead+c.length, maxOffset) }

// parse adds a byte to the cell, or ends the cell with it.
func (p *Parser) parse(b byte) {
	p.scoreHints(b)
	c, n := &p.cell, &p.cell.number
	switch {
	case isDigit(b):
		c.digits++
		n.addDigit(b - '0')
	case isLetter(b):
		c.letters++
		n.ended = true
		if isHexLetter(b) {
			c.hexLetters++
			c.upper = b < 'a'
		}
	case n.whole > 0 && !n.point && !n.ended && (b == '.' || b == p.Point()):
		n.point, c.fullStop = true, b == '.'
	case (b == '-' || b == '+') && p.afterExponentMark():
		// The sign stays in the token, so that 1.5e-3 is one cell.
	case c.length > 0 || b == '\n' || isDelimiter(b):
		p.endCell(b)
		p.startCell()
		return
	default:
		p.addToLead(b)
		p.alignViews()
		return
	}
	c.length++
	c.hash = counts.Hash(c.hash, uint32(b))
	if c.letters == 0 {
		p.echo.follow(b, c.length)
	}
	p.alignViews()
}

// scoreHints tells the fields, the timestamp and the checksum which byte came,
// so that each can update its run of correct hints.
func (p *Parser) scoreHints(b byte) {
	offset, now := p.cell.offset(), p.History.end
	for i := range p.views {
		if v := &p.views[i]; v.seen > 0 {
			v.runs[bit(v.wrong == 0)][offset].add(v.symbol == b, now)
			v.wrong += int(bit(v.symbol != b))
		}
	}
	p.time.follow(b, now)
	p.checksum.follow(b, now)
}

// afterExponentMark reports whether the byte being parsed follows the e of a
// number such as 1.5e3. The history already ends with that byte.
func (p *Parser) afterExponentMark() bool {
	previous := byte(p.History.recent >> 8)
	return p.cell.number.point && p.cell.letters == 1 && previous|lowerCaseBit == 'e'
}

func (p *Parser) addToLead(b byte) {
	c := &p.cell
	c.lead++
	c.leadHash = counts.Hash(c.leadHash, uint32(b))
	c.number.negative = b == '-'
	c.quoted = b == '"' || c.quoted && b == '-'
	switch b {
	case ' ': // the padding of aligned columns varies with the numbers
	case '-':
		p.line.skeleton = counts.Hash(p.line.skeleton, 0)
	default:
		p.line.skeleton = counts.Hash(p.line.skeleton, uint32(b))
	}
}

// endCell learns from the finished cell. End is the byte that ended it.
func (p *Parser) endCell(end byte) {
	c := &p.cell
	token := counts.Hash(c.hash, bit(c.number.negative))
	changed := token != p.main.token

	if p.detail == nil && changed && p.main.deservesDetail(c.isNumber()) {
		p.detail = p.fields.newDetail(p.main.field)
	}
	if c.isNumber() && !p.main.isHex() {
		p.learnNumber(changed)
	}
	if c.length > 0 {
		p.noteIdentifier(token)
		for _, name := range p.lastFields {
			if f := p.fields.find(name); f != nil {
				f.next = token
			}
		}
		p.lastToken = token
		p.changedTokens = p.changedTokens<<1 | bit(changed)
	}
	p.updateFields(token)
	p.time.covers = p.time.offset < p.time.size
	p.extendLine(token, end)
}

// learnNumber gives the cell's decimal number to the echo and to the field's
// forecaster. The parts of a timestamp are left to the clock.
func (p *Parser) learnNumber(changed bool) {
	if changed && !p.time.covers {
		p.echo.end(p.main.field, p.cell.start+uint32(p.cell.lead))
	}
	if p.detail == nil {
		return
	}
	change := float32(0)
	if !p.time.covers {
		change = p.detail.forecaster.learn(p)
	}
	copy(p.lastChanges[1:], p.lastChanges[:])
	p.lastChanges[0] = change
}

// newLineDistance is the value of sinceWord at the start of a line. It is far
// from the usual values, so that a key from the last line gives other names
// than the same key within a line.
const newLineDistance = 128

// extendLine adds the finished cell to the line, and so moves to the next position.
func (p *Parser) extendLine(token uint32, end byte) {
	c, l := &p.cell, &p.line
	p.sinceWord++
	if isWord := c.letters > 0 && !c.isNumber() && !p.main.isHex(); isWord {
		p.lastWords, p.sinceWord = [2]uint32{token, p.lastWords[0]}, 0
		l.skeleton = counts.Hash(l.skeleton, token)
		if !l.hasNumber && l.column == 0 {
			l.kind = counts.Hash(l.kind, token)
		}
	}
	l.skeleton = counts.Hash(l.skeleton, uint32(end))
	l.hasNumber = l.hasNumber || c.isNumber()
	l.commaIsPoint = l.commaIsPoint || end == ';' || end == '\t'
	l.hasPoint = l.hasPoint || c.fullStop
	switch {
	case end == '\n':
		p.lastLine, p.line, p.sinceWord = *l, line{}, newLineDistance
	case isDelimiter(end):
		l.column, l.inColumn = l.column+1, 0
	default:
		l.inColumn++
	}
}
