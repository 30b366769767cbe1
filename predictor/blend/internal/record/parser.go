// Package record follows the structure of lines that machines write, with no
// schema, and says what it expects next.
//
// It cuts a line into cells. A cell is some separators, a token (a word or a
// number) and the byte that ends the token. Each cell belongs to three fields
// at once, named in three ways, and the one that has foretold it best leads.
package record

// The ways to name a cell's field.
const (
	byPosition = iota // the line's first words, and the cell's place in the line
	byKey             // the last words before it, as in JSON, key=value and logs
	bySource          // its place, and the line's identifier, such as a sensor's name
	views
)

// A Parser follows one text. After Reset, it is given each byte.
type Parser struct {
	History History
	fields  fieldTable
	// active is set while digits are frequent. Prose gets no fields.
	active   bool
	credit   int
	followed uint32 // bytes, while it was active

	line, last line
	words      [2]uint32 // hashes of the last two tokens that were words
	sinceWord  uint32
	token      uint32              // the hash of the last token
	changed    uint32              // a bit for each of the last tokens: whether it differed from its field's last
	changes    [neighbours]float32 // of the last numbers, each in its field's unit
	seenTokens [1 << 10]uint16     // with their fields, to tell identifiers from readings
	previous   [views]uint32       // the names of the last token's fields

	cell     cell
	views    [views]view
	main     *view
	detail   *Detail // of the main field, or nil
	density  density
	time     timestamp
	checksum checksum
	echo     echo
}

type line struct {
	kind, skeleton, source uint32
	major, minor           uint32 // cells since the line's start, and since a delimiter
	length                 int
	identifiers            int
	sinceIdentifier        int
	hasNumber              bool
	commaIsPoint           bool // the line is cut by semicolons or tabs
	hasPoint               bool // one of its numbers has a full stop in it
}

type cell struct {
	start        uint32
	lead, length int
	hash         uint32 // of the token so far
	leadHash     uint32
	number       number
	letters      int
	hexLetters   int
	digits       int
	fullStop     bool // is its decimal point
	quoted       bool // its token starts just after a quote
	upper        bool
}

// A view compares the cell with the last one of a field.
type view struct {
	*field
	symbol byte
	wrong  int // bytes so far that it did not expect
}

// A digit earns this much credit, and any other byte costs 1.
const (
	digitCredit = 20
	startCredit = 200
	maxCredit   = 1500
)

// Reset starts a text, in about size bytes. Earlier has read the dictionary, or is nil.
func (p *Parser) Reset(size int, earlier *Parser) {
	*p = Parser{History: p.History, fields: p.fields, credit: startCredit}
	var history *History
	var fields *fieldTable
	if earlier != nil {
		history = &earlier.History
		if earlier.followed > earlier.History.end/2 { // the fields of prose would only mislead
			fields, p.seenTokens, p.last.commaIsPoint = &earlier.fields, earlier.seenTokens, earlier.last.commaIsPoint
		}
	}
	p.History.Reset(size/8, history)
	p.fields.reset(size*3/8, fields)
	p.active = true
	p.startCell()
}

// Push adds a byte to the text.
func (p *Parser) Push(b byte) {
	p.History.Push(b)
	if isDigit(b) {
		p.credit = min(p.credit+digitCredit, maxCredit)
	} else {
		p.credit = max(p.credit-1, 0)
	}
	p.line.length++
	switch {
	case p.active:
		p.follow(b)
		p.followed++
		p.active = p.credit > 0
	case b == '\n':
		p.line = line{}
		fallthrough
	case p.credit == maxCredit:
		if p.active = p.credit >= startCredit; p.active {
			p.time, p.checksum.digits = timestamp{}, 0
			p.startCell()
		}
	}
}

// Point returns the byte that is a decimal point here.
func (p *Parser) Point() byte {
	if !p.last.hasPoint && !p.line.hasPoint && (p.last.commaIsPoint || p.line.commaIsPoint || p.cell.quoted) {
		return ','
	}
	return '.'
}

// follow adds a byte to the cell, or ends the cell with it.
func (p *Parser) follow(b byte) {
	c, now := &p.cell, p.History.end
	offset := min(c.lead+c.length, maxOffset)
	for i := range p.views {
		if v := &p.views[i]; v.seen > 0 {
			v.runs[bit(v.wrong == 0)][offset].add(v.symbol == b, now)
			v.wrong += int(bit(v.symbol != b))
		}
	}
	p.time.follow(b, now)
	p.checksum.follow(b, now)

	n := &c.number
	switch {
	case isDigit(b):
		c.digits++
		n.addDigit(b - '0')
	case isLetter(b):
		c.letters++
		if n.ended = true; isHexLetter(b) {
			c.hexLetters++
			c.upper = b < 'a'
		}
	case n.whole > 0 && !n.point && !n.ended && (b == '.' || b == p.Point()):
		n.point, c.fullStop = true, b == '.'
	case (b == '-' || b == '+') && n.point && c.letters == 1 && byte(p.History.recent>>8)|0x20 == 'e': // the sign of an exponent
	case c.length > 0 || b == '\n' || isDelimiter(b):
		p.endCell(b)
		p.startCell()
		return
	default:
		c.lead, c.leadHash, n.negative = c.lead+1, Hash(c.leadHash, uint32(b)), b == '-'
		c.quoted = b == '"' || c.quoted && b == '-'
		if b != ' ' {
			p.line.skeleton = Hash(p.line.skeleton, uint32(b)*bit(b != '-'))
		}
		p.aim()
		return
	}
	c.length, c.hash = c.length+1, Hash(c.hash, uint32(b))
	if c.letters == 0 {
		p.echo.follow(b, c.length)
	}
	p.aim()
}

func isDelimiter(b byte) bool { return b == ',' || b == ';' || b == '\t' || b == '|' }

// aim points each view at the byte of its last cell that matches the next one.
func (p *Parser) aim() {
	c := &p.cell
	for i := range p.views {
		v := &p.views[i]
		offset := min(c.lead, int(v.lead))
		if c.length > 0 {
			offset = int(v.lead) + min(c.length, int(v.length))
		}
		v.symbol = p.History.at(v.start + uint32(offset))
	}
	p.density.ready = false
}

// startCell finds the fields of the next cell, and chooses the main one.
func (p *Parser) startCell() {
	l, now := &p.line, p.History.end
	p.cell = cell{start: now}
	p.fields.makeRoom()
	place := Hash(l.kind, min(l.major, 255)<<8|min(l.minor, 255))
	names := [views]uint32{
		byPosition: place,
		byKey:      Hash(Hash(p.words[0], p.words[1]), min(p.sinceWord, 255)+1<<20),
		bySource:   Hash(l.source, place),
	}
	if l.identifiers == 0 { // the last line's source may then say which comes next
		names[bySource] = Hash(p.last.source+1, place)
	}
	p.main = &p.views[byPosition]
	best := float32(0)
	for i, name := range names {
		v := &p.views[i]
		*v = view{field: p.fields.get(name, now)}
		if gain := v.gain - gainMargin; v.seen > 0 && (gain > best || p.main.seen == 0) {
			p.main, best = v, gain
		}
	}
	p.detail = p.fields.detailOf(p.main.field)
	p.echo.head, p.echo.back, p.echo.searched = 0, p.main.echoBack, false
	p.aim()
	if p.time.alive == 0 {
		p.startTimestamp()
	}
}
