package record

// An echo predicts that a number repeats a recent one from any field. In a
// garbage collector's log, for example, the heap's size before one collection
// is often its size after the last.
//
// It keeps the latest numbers that differed from their field's previous one.
// A cell first follows the number at the distance where its field last found a
// repeat. If the digits differ, it searches for another that starts the same.
type echo struct {
	// A ring of numbers: the first headBytes of each, the first byte lowest, and
	// its position in the history.
	heads  [echoes]uint64
	starts [echoes]uint32
	count  uint8 // how many have been added; it wraps at a multiple of echoes

	head     uint64 // of the current token so far
	back     uint8  // the distance to the number being followed: 1 is the latest, and 0 is none
	searched bool   // that number was found by a search, not at the field's usual distance
}

const (
	echoes    = 64 // the size of the ring, which a search scans in full
	headBytes = 8  // as many as fit in a uint64, so that a comparison is one instruction
)

// at returns the index in the ring of the number at a distance.
func (e *echo) at(back uint8) int { return int((e.count - back) % echoes) }

// start begins a cell of a field.
func (e *echo) start(f *field) { e.head, e.back, e.searched = 0, f.echoBack, false }

// find returns the distance to a number whose first length bytes are the token's,
// or 0. It prefers the number being followed, and then the latest.
func (e *echo) find(length int) uint8 {
	mask := ^uint64(0) >> (64 - 8*min(length, headBytes))
	if e.back > 0 && e.heads[e.at(e.back)]&mask == e.head {
		return e.back
	}
	for back := uint8(1); back <= echoes; back++ {
		if e.heads[e.at(back)]&mask == e.head {
			return back
		}
	}
	return 0
}

// follow takes a byte of a number. Length is the token's, with that byte.
func (e *echo) follow(b byte, length int) {
	if length > headBytes {
		return
	}
	e.head |= uint64(b) << (8 * (length - 1))
	// Once a search has failed, a longer token cannot match either.
	if e.back > 0 || length == 1 {
		back := e.find(length)
		e.back, e.searched = back, e.searched || back != e.back
	}
}

// end adds the finished number, which starts at a position in the history. If
// it repeated another, its field learns the distance.
func (e *echo) end(f *field, start uint32) {
	back := uint8(0)
	if e.back > 0 {
		back = e.find(headBytes)
	}
	f.echoRun.add(back > 0 && !e.searched, start)
	if back > 0 {
		f.echoBack = back
	}
	e.heads[e.count%echoes], e.starts[e.count%echoes] = e.head, start
	e.count++
}
