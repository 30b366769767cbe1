package record

// Active reports whether the text looks like records. While it does not, only
// the History is kept up to date.
func (p *Parser) Active() bool { return p.active }

// Known reports whether the cell's main field has had a cell before, so that
// there is something to predict from.
func (p *Parser) Known() bool { return p.active && p.main.seen > 0 }

// Borrowed reports whether the main field's previous cell is in the dictionary.
// Its value may be long out of date, so its predictions deserve less trust.
func (p *Parser) Borrowed() bool { return p.main.borrowed }

// Detail returns the main field's Detail, or nil.
func (p *Parser) Detail() *Detail { return p.detail }

// numberShare is how often a field must hold a number for a digit to be expected at its start: 16%.
const numberShare share = 40

// Base returns 10 or 16 if a digit of that base is likely to come next, and
// otherwise 0. Upper says whether hexadecimal digits are capitals.
func (p *Parser) Base() (base int, upper bool) {
	switch c := &p.cell; {
	case p.main.isHex() && c.letters == c.hexLetters:
		return 16, p.main.upper
	case c.length == 0 && p.main.numeric > numberShare, c.length > 0 && c.letters == 0:
		return 10, false
	}
	return 0, false
}

// A Hint is a prediction of the next byte.
type Hint struct {
	Reason int
	Symbol byte
	Run    Run // how often in a row this reason has been right at this point of the field
}

// The reasons for a hint. The caller learns how far to trust each.
//
// The first three are the previous cells of the main field and of the two other
// fields. Each has a second number, one higher, for a cell that has already
// differed from that previous one.
const (
	ReasonMain     = 0
	ReasonSecond   = 2
	ReasonThird    = 4
	ReasonTime     = 6
	ReasonChecksum = 7
	ReasonEcho     = 8 // a number at the field's usual distance
	ReasonSearch   = 9 // a number that an echo found by its first digits
	Reasons        = 10
)

// IsComputed reports whether the hint comes from a clock or a checksum. Unlike
// the hints that copy earlier text, those can predict that a byte will change.
func (h Hint) IsComputed() bool { return h.Reason == ReasonTime || h.Reason == ReasonChecksum }

// Hints appends the hints of the fields, the main one first, and then any of a
// timestamp and a checksum. It skips a field whose previous cell is the main field's.
func (p *Parser) Hints(hints []Hint) []Hint {
	offset, reason := p.cell.offset(), ReasonSecond
	hints = append(hints, p.main.hint(ReasonMain, offset))
	for i := range p.views {
		if v := &p.views[i]; v != p.main {
			if v.seen > 0 && v.start != p.main.start {
				hints = append(hints, v.hint(reason, offset))
			}
			reason = ReasonThird
		}
	}
	if t := &p.time; t.alive != 0 {
		hints = append(hints, t.hint())
	}
	if c := &p.checksum; c.digits > 0 {
		hints = append(hints, Hint{ReasonChecksum, c.next(), c.run})
	}
	return hints
}

func (v *view) hint(reason, offset int) Hint {
	return Hint{reason + int(bit(v.wrong > 0)), v.symbol, v.runs[bit(v.wrong == 0)][offset]}
}

// maxSearchBytes keeps the run that stands for a search within a Run.
const maxSearchBytes = 7

// Echo returns the next byte of a recent number that the cell may be repeating.
func (p *Parser) Echo() (h Hint, ok bool) {
	e, c := &p.echo, &p.cell
	if inLead := c.length == 0 && c.lead < int(p.main.lead); e.back == 0 || c.letters > 0 || inLead {
		return Hint{}, false
	}
	h = Hint{ReasonEcho, p.History.at(e.starts[e.at(e.back)] + uint32(c.length)), p.main.echoRun}
	if e.searched {
		// A search has no run. Its confidence doubles with each byte that has matched: 0, 2, 6, 14...
		h.Reason, h.Run = ReasonSearch, Run(1)<<min(c.length, maxSearchBytes)-2
	}
	return h, isDigit(h.Symbol) || h.Symbol == p.Point()
}
