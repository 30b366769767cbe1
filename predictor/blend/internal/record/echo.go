package record

// An echo expects a number to repeat a recent one of any field, as a heap's
// size after one collection is its size before the next.
type echo struct {
	// The latest numbers that differed from their fields' last: their first 8
	// bytes, the first lowest, and where they start in the history.
	heads  [echoes]uint64
	starts [echoes]uint32
	count  uint8

	head     uint64 // of the cell's token so far
	back     uint8  // how many numbers back the one that is followed stands; 0 for none
	searched bool   // it was found by its digits, not by the field's habit
}

const echoes = 64

func (e *echo) at(back uint8) int { return int((e.count - back) % echoes) }

// find returns how far back the latest number stands that starts like the token, or 0.
func (e *echo) find(length int) uint8 {
	mask := ^uint64(0) >> (64 - 8*min(length, 8))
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

// follow takes a byte of a number, which is then so long.
func (e *echo) follow(b byte, length int) {
	if length <= 8 {
		e.head |= uint64(b) << (8*length - 8)
		if e.back > 0 || length == 1 {
			back := e.find(length)
			e.back, e.searched = back, e.searched || back != e.back
		}
	}
}

// end notes a number that has changed, and teaches its field where it stood before.
func (e *echo) end(f *field, start uint32) {
	back := uint8(0)
	if e.back > 0 {
		back = e.find(8)
	}
	if f.echoRun.add(back > 0 && !e.searched, start); back > 0 {
		f.echoBack = back
	}
	e.heads[e.count%echoes], e.starts[e.count%echoes] = e.head, start
	e.count++
}
