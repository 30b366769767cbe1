package loss

import (
	"bytes"
	"slices"

	"github.com/occ/occ/internal/decimal"
	"github.com/occ/occ/internal/fields"
)

// format writes a rounded number in the form of the old one. It returns the text
// and the bytes that it replaces, or nil if it does not fit.
func (r *rounder) format(n *fields.Number, d *decimal.Decimal, decimals int) (text []byte, start, end int) {
	exponent := r.piece.Text[n.Start+d.MantissaEnd : n.End]
	whole := 1
	if n.Field.Padded || d.Padded {
		whole = max(d.Whole, 1)
	}
	write := func(decimals int) []byte {
		r.text = append(d.AppendMantissa(r.text[:0], whole, decimals), exponent...)
		return r.text
	}
	if n.Align != fields.Unaligned {
		return r.align(n, write(d.Decimals+d.Dropped))
	}
	if d.Digits == 0 && d.Point != 0 && len(exponent) > 0 { // 0.0 is cheaper than 0.0E-05
		exponent, decimals = nil, max(min(decimals-d.Exponent, r.limits[n.Names[0]].tolerance.decimals()), 1)
	}
	if !r.piece.KeepLength {
		return write(decimals), n.Start, n.End
	}
	// Only zeros after the point can pad a number in every format.
	decimals += n.End - n.Start - len(write(decimals))
	if d.Point == 0 && decimals != 0 || d.Point != 0 && decimals < max(d.DecimalsInUse(), 1) {
		return nil, 0, 0
	}
	return write(decimals), n.Start, n.End
}

// align pads the text of a number with blanks to its old width. A longer number
// takes a blank from beside it, but never the last.
func (r *rounder) align(n *fields.Number, text []byte) (_ []byte, start, end int) {
	line, start, end := r.piece.Text, n.Start, n.End
	for len(text) < end-start {
		if n.Align == fields.Left {
			text = append(text, ' ')
		} else {
			text = slices.Insert(text, 0, ' ')
		}
	}
	hasRoomBefore := bytes.HasSuffix(line[:start], []byte("  ")) || string(line[:start]) == " " && r.piece.Starts
	switch grown := len(text) - (end - start); {
	case grown == 0:
	case grown == 1 && n.Align == fields.Right && hasRoomBefore:
		start--
	case grown == 1 && n.Align == fields.Left && bytes.HasPrefix(line[end:], []byte("  ")):
		end++
	default:
		return nil, 0, 0
	}
	if last := len(r.edits) - 1; last >= 0 && r.edits[last].End >= start {
		return nil, 0, 0 // its neighbour has taken the other blank
	}
	return text, start, end
}
