package record

import (
	"math"

	"github.com/occ/occ/internal/portable"
	"github.com/occ/occ/predictor/blend/internal/counts"
)

const (
	// gainRate is how fast a field's gain follows its cells: it averages about the last 33.
	gainRate = 0.03
	// A byte that a field got wrong is taken to cost wrongBits. At most
	// maxWrong bytes count, so that one long cell cannot outweigh many others.
	wrongBits = 2.5
	maxWrong  = 12
	// hexSampling is how seldom a token of digits alone counts against a field's
	// being hexadecimal. It is weak evidence: 100 of the 256 bytes are spelt so.
	hexSampling = 4
)

// updateFields makes the finished cell the previous one of each of its fields,
// and scores how well each of them predicted it.
func (p *Parser) updateFields(token uint32) {
	c := &p.cell
	value, isNumber, isHex := c.number.value(), c.isNumber(), c.isHex()
	judgeHex := c.letters > 0 || c.number.point || p.History.end%hexSampling == 0
	var costs [views]float32
	for i := range p.views {
		v := &p.views[i]
		costs[i] = v.cost(c, value)
		if v.seen > 0 && p.views[byPosition].seen > 0 {
			rate := max(gainRate, 1/float32(int(v.seen)+1)) // a plain mean of the first cells
			v.gain += float32((costs[byPosition] - costs[i] - v.gain) * rate)
		}
		v.numeric.add(isNumber, v.seen)
		if judgeHex {
			v.hex.add(isHex, v.seen)
		}
		if isHex {
			v.upper = c.upper
		}
		if isNumber {
			v.value = value
		}
		if c.length > 0 {
			p.lastFields[i] = v.name
		}
		v.start, v.token, v.borrowed = c.start, token, false
		v.lead, v.length = uint8(min(c.lead, math.MaxUint8)), uint8(min(c.length, math.MaxUint8))
		v.seen = min(v.seen, math.MaxUint8-1) + 1
	}
}

// cost estimates the bits that a cell would take if only this view predicted it.
// For a decimal number, that is the logarithm of its distance from the field's
// previous number, in units of its last digit.
func (v *view) cost(c *cell, value float64) float32 {
	if c.isNumber() && v.numeric > half && !v.isHex() && v.wrong > 0 {
		distance := float64(math.Abs(value-v.value) * powersOfTen[c.number.decimals])
		return portable.QuickLog2(float32(distance + 2))
	}
	return float32(float32(min(v.wrong, maxWrong)) * wrongBits)
}

// An identifier is a token that says which source a line is from, such as a
// sensor's name or a CAN address. Like a reading it changes often, but unlike a
// reading it mostly changes to a value that has come before.
const (
	identifierChanges share = 60 // more than 24% of the field's tokens differ from the last
	identifierNovelty share = 70 // and less than 27% of those are new

	// A source is made of at most maxIdentifiers, which stand within
	// maxIdentifierGap tokens of each other. Each further one would split the
	// fields into smaller ones, which learn more slowly.
	maxIdentifiers   = 2
	maxIdentifierGap = 2

	// Parser.seenTokens is a direct-mapped cache of recent pairs of field and
	// token. The top seenBits of a pair's hash choose a slot, which holds the low 16.
	seenBits = 10
)

// noteIdentifier adds the token to the line's source if its field holds identifiers.
func (p *Parser) noteIdentifier(token uint32) {
	f, l := p.views[byPosition].field, &p.line
	l.sinceIdentifier++
	sourceIsComplete := l.identifiers == maxIdentifiers || l.identifiers > 0 && l.sinceIdentifier > maxIdentifierGap
	if sourceIsComplete || p.time.covers || p.cell.number.point {
		return
	}
	f.changes.add(token != f.token, f.seen)
	if token != f.token {
		h := counts.Hash(f.name, token)
		seen := &p.seenTokens[h>>(32-seenBits)]
		f.novel.add(*seen != uint16(h), f.seen)
		*seen = uint16(h)
	}
	if f.changes > identifierChanges && f.novel < identifierNovelty {
		l.source = counts.Hash(l.source, token)
		l.identifiers++
		l.sinceIdentifier = 0
	}
}
