package fields

import "slices"

// recoveryRows is the number of successive rows that must have the readings of a
// former table before the line of text that ended it counts as a status line.
const recoveryRows = 3

// A formerTable is a table as it was before a line of text that may not have
// been a header. It is not saved, since its trends are not.
type formerTable struct {
	table
	run int // of rows that have had its readings
}

// formerBefore returns the table to go back to if a line proves to be no header,
// or nil if the line's words speak for a header.
func (t *table) formerBefore(h *header) *formerTable {
	switch {
	case h.timeFirst || h.inPlace > 0 || h.numbers > 0 || h.isUnits() || 2*(h.known+h.identifiers) > h.filled:
		return nil
	case t.former != nil:
		return &formerTable{table: t.former.table}
	case t.isDistrusted || len(t.columns) == 0:
		return nil
	}
	return &formerTable{table: table{header: t.header, delimiter: t.delimiter, width: t.width, columns: slices.Clone(t.columns), kinds: t.kinds}}
}

// recoverFormer goes back to the former table once enough rows have had its readings.
func (s *Scanner) recoverFormer() {
	t, f := &s.table, s.table.former
	if f == nil {
		return
	}
	f.cells, f.isOpen, f.quote = t.cells, t.isOpen, t.quote
	if t.delimiter != f.delimiter || len(t.cells) != f.width || !f.goesOn() {
		f.run = 0
	} else if f.run++; f.run == recoveryRows {
		*t = f.table
		s.result.Remarks = append(s.result.Remarks, "the readings are like those before the last line of text again, so the header before that line holds from here on")
	}
}
