package record

import (
	"math"

	"github.com/occ/occ/internal/portable"
)

const (
	gainRate = 0.03
	// gainMargin is the bits by which a field must beat that by position, to lead.
	gainMargin = 0.9
	// wrongBits is about what a byte costs that was not expected.
	wrongBits = 2.5

	// A field holds identifiers if its shares of changes and of new tokens are beyond these.
	identifierChanges = 60
	identifierNovelty = 70
)

// endCell records the cell in its fields. End is the byte that ended it.
func (p *Parser) endCell(end byte) {
	c, l := &p.cell, &p.line
	isNumber := c.number.whole > 0
	token := Hash(c.hash, bit(c.number.negative))
	changed := token != p.main.token

	if p.detail == nil && changed && p.main.seen > 0 && (isNumber || p.main.seen > 2) {
		p.detail = p.fields.newDetail(p.main.field)
	}
	if isNumber && p.main.hex < hexShare {
		if changed && !p.time.covers {
			p.echo.end(p.main.field, c.start+uint32(c.lead))
		}
		change := float32(0)
		if p.detail != nil && !p.time.covers {
			change = p.detail.forecaster.learn(p)
		}
		if p.detail != nil {
			copy(p.changes[1:], p.changes[:])
			p.changes[0] = change
		}
	}
	if c.length > 0 {
		p.noteIdentifier(token)
		for _, name := range p.previous {
			if f := p.fields.find(name); f != nil {
				f.next = token
			}
		}
		p.token, p.changed = token, p.changed<<1|bit(changed)
	}
	p.updateFields(token)

	p.sinceWord++
	if c.letters > 0 && !isNumber && p.main.hex < hexShare {
		p.words, p.sinceWord = [2]uint32{token, p.words[0]}, 0
		l.skeleton = Hash(l.skeleton, token)
		if !l.hasNumber && l.major == 0 {
			l.kind = Hash(l.kind, token)
		}
	}
	l.hasNumber = l.hasNumber || isNumber
	l.skeleton = Hash(l.skeleton, uint32(end))
	l.commaIsPoint = l.commaIsPoint || end == ';' || end == '\t'
	l.hasPoint = l.hasPoint || c.fullStop
	p.time.covers = p.time.offset < p.time.size
	switch {
	case end == '\n':
		p.last, p.line, p.sinceWord = *l, line{}, 128
	case isDelimiter(end):
		l.major, l.minor = l.major+1, 0
	default:
		l.minor++
	}
}

// hexShare is how often a field must look hexadecimal to be read as such.
const hexShare = 20

// updateFields makes the cell the last of each of its fields, and scores how well each foretold it.
func (p *Parser) updateFields(token uint32) {
	c := &p.cell
	value, isNumber := c.number.value(), c.number.whole > 0
	isHex := c.hexLetters > 0 && c.hexLetters == c.letters && !c.number.point && (c.digits > 0 || c.length == 2)
	var costs [views]float32
	for i := range p.views {
		v := &p.views[i]
		costs[i] = float32(float32(min(v.wrong, 12)) * wrongBits)
		if isNumber && v.numeric > 128 && v.hex < hexShare && v.wrong > 0 {
			costs[i] = portable.QuickLog2(float32(float64(math.Abs(value-v.value)*powersOfTen[c.number.decimals]) + 2))
		}
		if v.seen > 0 && p.views[byPosition].seen > 0 {
			v.gain += float32((costs[byPosition] - costs[i] - v.gain) * max(gainRate, 1/float32(int(v.seen)+1)))
		}
		v.numeric.add(isNumber, v.seen)
		// Two hexadecimal digits are often decimal ones too, so those count less.
		if isHex || c.letters > 0 || c.number.point || p.History.end&3 == 0 {
			v.hex.add(isHex, v.seen)
		}
		if isHex {
			v.upper = c.upper
		}
		if isNumber {
			v.value = value
		}
		if c.length > 0 {
			p.previous[i] = v.name
		}
		v.start, v.token, v.borrowed = c.start, token, false
		v.lead, v.length, v.seen = uint8(min(c.lead, 255)), uint8(min(c.length, 255)), min(v.seen, 254)+1
	}
}

// noteIdentifier adds the token to the line's source if its field holds
// identifiers: tokens that change often, but mostly to one that came before.
func (p *Parser) noteIdentifier(token uint32) {
	f, l := p.views[byPosition].field, &p.line
	if l.sinceIdentifier++; l.identifiers == 2 || l.identifiers == 1 && l.sinceIdentifier > 2 || p.time.covers || p.cell.number.point {
		return
	}
	f.changes.add(token != f.token, f.seen)
	if token != f.token {
		h := Hash(f.name, token)
		seen := &p.seenTokens[h>>22]
		f.novel.add(*seen != uint16(h), f.seen)
		*seen = uint16(h)
	}
	if f.changes > identifierChanges && f.novel < identifierNovelty {
		l.source, l.identifiers, l.sinceIdentifier = Hash(l.source, token), l.identifiers+1, 0
	}
}
