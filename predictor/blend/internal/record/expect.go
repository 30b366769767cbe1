package record

import "github.com/occ/occ/predictor/blend/internal/counts"

// Active reports whether the text looks like records. If not, the Parser
// expects nothing.
func (p *Parser) Active() bool { return p.active }

// Known reports whether the cell's field has been seen before.
func (p *Parser) Known() bool { return p.active && p.main.seen > 0 }

// Borrowed reports whether the cell's field was last seen in the dictionary.
func (p *Parser) Borrowed() bool { return p.main.borrowed }

// Detail returns that of the cell's field, or nil.
func (p *Parser) Detail() *Detail { return p.detail }

// Base returns 10 or 16 if a digit is likely to come next, else 0. Upper says
// whether hexadecimal digits are capitals.
func (p *Parser) Base() (base int, upper bool) {
	switch c := &p.cell; {
	case p.main.hex >= hexShare && c.letters == c.hexLetters:
		return 16, p.main.upper
	case c.length == 0 && p.main.numeric > 40, c.length > 0 && c.letters == 0:
		return 10, false
	}
	return 0, false
}

// A Hint is a byte that is expected for one reason.
type Hint struct {
	Reason int
	Symbol byte
	Run    Run // of the times that this reason was right at this place
}

// The reasons for a hint. That of a field is one higher once the cell differs
// from the field's last, and that of an echo if it was found by its digits.
const (
	ReasonMain     = 0
	ReasonOther    = 2
	ReasonThird    = 4
	ReasonTime     = 6
	ReasonChecksum = 7
	ReasonEcho     = 8
	Reasons        = 10
)

// Hints appends the bytes that are expected next.
func (p *Parser) Hints(hints []Hint) []Hint {
	offset, reason := min(p.cell.lead+p.cell.length, maxOffset), ReasonOther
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

// Echo returns the next byte of a recent number that the cell may repeat.
func (p *Parser) Echo() (h Hint, ok bool) {
	e, c := &p.echo, &p.cell
	if e.back == 0 || c.letters > 0 || c.length == 0 && c.lead < int(p.main.lead) {
		return Hint{}, false
	}
	h = Hint{ReasonEcho, p.History.at(e.starts[e.at(e.back)] + uint32(c.length)), p.main.echoRun}
	if e.searched {
		h.Reason, h.Run = ReasonEcho+1, Run(1)<<min(c.length, 7)-2
	}
	return h, isDigit(h.Symbol) || h.Symbol == p.Point()
}

func (v *view) hint(reason, offset int) Hint {
	return Hint{reason + int(bit(v.wrong > 0)), v.symbol, v.runs[bit(v.wrong == 0)][offset]}
}

// Times appends the next byte of each timestamp that may come, with the count
// of its interval.
func (p *Parser) Times(list []counts.Entry) []counts.Entry { return p.time.entries(list) }

// The contexts of a record. Each has the cell's token so far, or its shape: its length, or its decimals.
const (
	Shape        = iota // the main field, and the shape
	ShapeAndByte        // that, and the last byte
	Field               // the main field
	Source              // the field by source
	Skeleton            // the line without its numbers, and the line before
	Successor           // the main field, its last token, and the token before
	Step                // the main field, the shape, and whether the last two tokens changed
	Carry               // the same with the token that followed the field's last, which shows a carry coming
	Contexts

	// The counts of the contexts from Relative on are of steps from the main
	// hint's byte, not of the bytes themselves.
	Relative = Step
)

// Keys gives the key of each context.
func (p *Parser) Keys(keys *[Contexts]uint32) {
	c, m := &p.cell, p.main
	sofar := c.hash + bit(c.number.negative)
	shape := uint32(min(c.length, 60)) + 64
	switch n := &c.number; {
	case c.length == 0:
		sofar, shape = c.leadHash, uint32(min(c.lead, 60))
	case n.point:
		shape = uint32(min(c.length-n.whole, 60)) + 128
	}
	own, last := Hash(m.name, sofar), uint32(byte(p.History.recent))
	step := Hash(m.name, shape<<8|bit(m.wrong == 0)<<1|bit(isDigit(m.symbol) || isHexLetter(m.symbol)))
	*keys = [Contexts]uint32{
		Shape:        m.name + shape*0x2c1b3c6d,
		ShapeAndByte: m.name + (shape<<8|last)*0x2c1b3c6d,
		Field:        own,
		Source:       p.views[bySource].name + sofar*0x2c1b3c6d,
		Skeleton:     Hash(p.line.skeleton, p.last.skeleton) + sofar,
		Successor:    own + p.token + m.token*0x2c1b3c6d,
		Step:         step + p.changed&3,
		Carry:        step + m.next + p.changed&1,
	}
	for i, h := range keys {
		h = (h ^ h>>16 + uint32(i+100)*0x632be5ab) * 0x85ebca6b
		keys[i] = h ^ h>>15
	}
}
