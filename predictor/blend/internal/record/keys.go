package record

import "github.com/occ/occ/predictor/blend/internal/counts"

// The contexts in which the bytes of a record are counted. Each includes either
// the cell's text so far, or only its shape: how far the lead, the token or the
// decimals have got.
const (
	Shape        = iota // the main field and the shape
	ShapeAndByte        // the same, and the last byte
	Field               // the main field and the text
	Source              // the field by source, and the text
	Skeleton            // this line and the last without their numbers, and the text
	Successor           // the main field, its previous token, the last token of any field, and the text
	Step                // the main field, the shape, and whether each of the last two tokens changed
	Carry               // like Step, with the token that followed the field's previous one; a 59 there foretells a carry here
	Contexts

	// In the contexts from Relative on, the caller counts the difference between
	// a digit and the main hint's digit, not the digit itself.
	Relative = Step
)

const (
	// A shape is a length of at most maxShapeLength, plus the part of the cell that it measures.
	maxShapeLength = 60
	leadShape      = 0
	tokenShape     = 64
	decimalsShape  = 128

	// firstKeyKind numbers these contexts apart from the text contexts, whose table they share.
	firstKeyKind = 100
)

// Keys computes the key of each context for the next byte.
func (p *Parser) Keys(keys *[Contexts]uint32) {
	c, m := &p.cell, p.main
	text := c.hash + bit(c.number.negative)
	shape := tokenShape + uint32(min(c.length, maxShapeLength))
	switch n := &c.number; {
	case c.length == 0:
		text, shape = c.leadHash, leadShape+uint32(min(c.lead, maxShapeLength))
	case n.point:
		shape = decimalsShape + uint32(min(c.length-n.whole, maxShapeLength))
	}
	field, lastByte := counts.Hash(m.name, text), uint32(byte(p.History.recent))
	step := counts.Hash(m.name, shape<<8|bit(m.wrong == 0)<<1|bit(isDigit(m.symbol) || isHexLetter(m.symbol)))
	*keys = [Contexts]uint32{
		Shape:        counts.Combine(m.name, shape),
		ShapeAndByte: counts.Combine(m.name, shape<<8|lastByte),
		Field:        field,
		Source:       counts.Combine(p.views[bySource].name, text),
		Skeleton:     counts.Hash(p.line.skeleton, p.lastLine.skeleton) + text,
		Successor:    counts.Combine(field+p.lastToken, m.token),
		Step:         step + p.changedTokens&0b11,
		Carry:        step + m.next + p.changedTokens&0b1,
	}
	for i, h := range keys {
		keys[i] = counts.Key(h, firstKeyKind+uint32(i), 0)
	}
}
