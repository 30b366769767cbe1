package record

import "github.com/occ/occ/predictor/blend/internal/counts"

// The three ways to name the field of a cell.
const (
	byPosition = iota // the line's first words, and the cell's position in the line
	byKey             // the last two words before the cell, as in JSON, key=value pairs and logs
	bySource          // the position, and the identifiers in the line, such as a sensor's name
	views
)

// A Parser follows one text. Call Reset, and then Push with each byte.
type Parser struct {
	History History
	fields  fieldTable

	active      bool   // digits are frequent enough for the text to be parsed
	credit      int    // measures how frequent they are; see digitCredit
	activeBytes uint32 // how many bytes have been parsed

	line, lastLine line
	lastWords      [2]uint32           // hashes of the last two tokens that were words, the latest first
	sinceWord      uint32              // cells since the latest of them
	lastToken      uint32              // the hash of the last token
	lastFields     [views]uint32       // the names of that token's fields
	changedTokens  uint32              // a bit for each recent token, set if it differed from its field's previous one
	lastChanges    [neighbours]float32 // how the last numbers changed, each relative to its field's mean change
	seenTokens     [1 << seenBits]uint16

	// The state of the current cell.
	cell     cell
	views    [views]view
	main     *view
	detail   *Detail // of the main field, or nil
	density  density
	time     timestamp
	checksum checksum
	echo     echo
}

// A line holds what is known of a line so far.
type line struct {
	kind     uint32 // a hash of the words before the first number or delimiter
	skeleton uint32 // a hash of the words and punctuation, without the numbers
	source   uint32 // a hash of the identifiers

	column   uint32 // delimiters since the start of the line
	inColumn uint32 // cells since the last delimiter

	identifiers     int // how many are in source
	sinceIdentifier int // tokens since the last of them

	hasNumber    bool
	commaIsPoint bool // the line is cut by semicolons or tabs, so a comma may be a decimal point
	hasPoint     bool // one of its numbers has a full stop as its decimal point
}

// A view compares the current cell with the previous cell of one of its fields.
type view struct {
	*field
	symbol byte // the byte of the previous cell that corresponds to the next byte
	wrong  int  // how many bytes of the current cell have differed from it
}

// Parsing is slow and does nothing for prose, so it runs only while digits are
// frequent. Each digit earns credit and each other byte costs 1. The parser
// stops when the credit runs out.
const (
	digitCredit = 20   // so the credit lasts while more than 1 byte in 21 is a digit
	startCredit = 200  // is given to a new text, and is enough to resume at the start of a line
	maxCredit   = 1500 // bounds how long prose is parsed after records, and is enough to resume within a line
)

// Reset starts a new text, for which the parser takes at most size bytes, a
// power of two. Dictionary is a parser that has read the dictionary, or nil.
// It is only read, so many parsers may share it.
func (p *Parser) Reset(size int, dictionary *Parser) {
	*p = Parser{History: p.History, fields: p.fields, credit: startCredit}
	var history *History
	var fields *fieldTable
	if dictionary != nil {
		history = &dictionary.History
		// Fields that were found in a dictionary of prose are accidents, and would mislead.
		if mostlyRecords := dictionary.activeBytes > dictionary.History.end/2; mostlyRecords {
			fields = &dictionary.fields
			p.seenTokens = dictionary.seenTokens
			p.lastLine.commaIsPoint = dictionary.lastLine.commaIsPoint
		}
	}
	// Each of the two takes twice the size that it is given: 2/8 + 6/8 in all.
	// Three eighths of a power of two hold a power of two of fields.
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
	switch {
	case p.active:
		p.parse(b)
		p.activeBytes++
		p.active = p.credit > 0
	case b == '\n':
		p.line = line{}
		if p.credit >= startCredit {
			p.resume()
		}
	case p.credit == maxCredit:
		p.resume()
	}
}

// resume starts to parse again after prose. A timestamp or a checksum that was
// under way when parsing stopped is dropped.
func (p *Parser) resume() {
	p.active = true
	p.time, p.checksum.digits = timestamp{}, 0
	p.startCell()
}

// Point returns the decimal point that is expected here. It is a comma where a
// comma cannot be the delimiter, unless this line or the last used a full stop.
func (p *Parser) Point() byte {
	usesFullStop := p.lastLine.hasPoint || p.line.hasPoint
	if !usesFullStop && (p.lastLine.commaIsPoint || p.line.commaIsPoint || p.cell.quoted) {
		return ','
	}
	return '.'
}

const (
	// maxPosition caps each count in a field's name, so that it fits in a byte.
	// All the later cells of a very long line share a field.
	maxPosition = 255
	// keySalt keeps the names by key apart from the names by position.
	keySalt = 1 << 20
	// gainMargin is how many bits a cell another field must save, compared with
	// the field by position, to become the main field. It keeps noise from
	// switching between fields that are equally good.
	gainMargin = 0.9
)

// fieldNames returns the names of the next cell's three fields.
func (p *Parser) fieldNames() [views]uint32 {
	l := &p.line
	position := counts.Hash(l.kind, min(l.column, maxPosition)<<8|min(l.inColumn, maxPosition))
	source := l.source
	if l.identifiers == 0 {
		// Sources often take turns, so the last line's source predicts this line's.
		source = p.lastLine.source + 1
	}
	return [views]uint32{
		byPosition: position,
		byKey:      counts.Hash(counts.Hash(p.lastWords[0], p.lastWords[1]), min(p.sinceWord, maxPosition)+keySalt),
		bySource:   counts.Hash(source, position),
	}
}

// startCell looks up the fields of the next cell, and chooses the main one.
func (p *Parser) startCell() {
	now := p.History.end
	p.cell = cell{start: now}
	p.fields.makeRoom()
	p.main = &p.views[byPosition]
	best := float32(0)
	for i, name := range p.fieldNames() {
		v := &p.views[i]
		*v = view{field: p.fields.get(name, now)}
		if gain := v.gain - gainMargin; v.seen > 0 && (gain > best || p.main.seen == 0) {
			p.main, best = v, gain
		}
	}
	p.detail = p.fields.detailOf(p.main.field)
	p.echo.start(p.main.field)
	p.alignViews()
	if p.time.alive == 0 {
		p.startTimestamp()
	}
}

// alignViews points each view at the byte of its previous cell that corresponds
// to the next byte. Leads are aligned with leads and tokens with tokens, so a
// sign or an extra blank does not shift the comparison of the digits.
func (p *Parser) alignViews() {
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
