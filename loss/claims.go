package loss

import "sort"

// claims are the named cells of a piece. A line is read as a row and then as
// pairs, so both may name one number, as in: at noon {"t":[1,2,3]}
type claims struct {
	cells    []claim
	complete bool // the row has been read
}

type claim struct {
	place
	step uint64
	// Where the cell's edit, if it has one, and its reading are in the rounder's lists.
	edit, reading int
}

// claim reports whether the number at a place is still to be rounded to step.
// If a cell has rounded it too coarsely for that, the cell's edit is taken back.
func (r *rounder) claim(at place, step uint64) bool {
	cells := r.claims.cells
	if !r.claims.complete {
		r.claims.cells = append(cells, claim{at, step, len(r.edits), len(r.readings)})
		return true
	}
	reach := at.end
	if at.align == 'l' { // both could grow into the two blanks between them
		reach += 3
	}
	i := sort.Search(len(cells), func(i int) bool { return cells[i].end > at.start })
	if i == len(cells) || cells[i].start >= reach {
		return true
	}
	cell := cells[i]
	if cell.start == at.start && cell.end == at.end && cell.step <= step {
		return false
	}
	r.note("a number that is named both by its column and by its key goes exact; name it once")
	if cell.edit < len(r.edits) {
		if e := r.edits[cell.edit]; e.Start <= cell.start && cell.end <= e.End {
			e.Choices[0] = string(r.piece.Text[e.Start:e.End])
		}
	}
	if r.rule.origin.OnReading != nil {
		r.readings[cell.reading].Received = r.readings[cell.reading].Sent
	}
	return false
}
