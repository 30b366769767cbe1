package counts

import "math/bits"

const (
	// The table doubles when its buckets hold more than maxLoad slots on average.
	// At half of the ways, few buckets overflow before that.
	maxLoad = ways / 2
	// maxRivals bounds how many more slots an eviction looks at. See slotFor.
	maxRivals = 15
	// firstLists is the first capacity of the lists, in entries.
	firstLists = 1024
)

// Add counts a byte in a context, and reports whether it had come there before.
// In a context with several bytes, a count that would pass limit first halves
// all of the counts, so that old ones fade.
func (t *Table) Add(key uint32, symbol, limit uint8) (known bool) {
	s := t.slotFor(key)
	switch variety := s.Variety(); {
	case variety == 0:
		*s = loneSlot(key, Entry{symbol, 1})
		t.used++
		if t.used > maxLoad*len(t.buckets) && len(t.buckets) < t.maxBuckets {
			t.grow()
		}
		return false
	case variety > 1:
		return t.addToList(s, symbol, limit)
	case s.Lone().Symbol == symbol:
		if s.Total() < maxCount {
			s.body++
		}
		return true
	}
	// This is the context's second byte, so it needs a list.
	lone := s.Lone()
	lone.Count = min(lone.Count, limit)
	t.setList(s, append(t.reserve(2), Entry{symbol, 1}, lone), int(lone.Count)+1)
	return false
}

// loneSlot returns the slot of a context with one entry.
func loneSlot(key uint32, e Entry) Slot {
	return Slot{head: key&keyMask | 1<<keyBits, body: uint32(e.Symbol)<<totalBits | uint32(e.Count)}
}

// slotFor returns the slot of key, or a free one, for which it may evict another context.
func (t *Table) slotFor(key uint32) *Slot {
	b := t.bucket(key)
	for i := key; i != key+ways; i++ {
		if s := &b[i%ways]; (s.head^key)&keyMask == 0 || s.head == 0 {
			return s
		}
	}
	// Evict the least used of a few slots. The key chooses how many, and sometimes
	// it is only one, so that even a slot with high counts is not kept for ever.
	victim := &b[key%ways]
	for i := range key / ways & maxRivals {
		if s := &b[(key+i+1)%ways]; s.Total() < victim.Total() {
			victim = s
		}
	}
	*victim = Slot{}
	t.used--
	return victim
}

// addToList is Add for a context with a list.
func (t *Table) addToList(s *Slot, symbol, limit uint8) (known bool) {
	// Search and move to the front in one pass: put the byte first, and shift each
	// entry back until the byte's old entry is the one that is pushed out.
	list, pushedOut := t.List(*s), Entry{Symbol: symbol}
	for i := range list {
		list[i], pushedOut = pushedOut, list[i]
		if pushedOut.Symbol == symbol {
			known, list[0].Count = true, pushedOut.Count
			break
		}
	}
	// If the byte is new, the oldest entry was pushed out and needs a place.
	switch n := len(list); {
	case known:
	case n == maxVariety: // there can be none, so it is dropped
		s.body -= uint32(pushedOut.Count)
	case n&(n-1) == 0: // the list fills its room, and moves to twice as much
		var saved [(maxVariety + 1) / 2]Entry // reserve may move or drop the list
		total := s.Total()
		copy(saved[:], list)
		list = append(append(t.reserve(2*n), saved[:n]...), pushedOut)
		t.setList(s, list, total)
	default:
		list = append(list, pushedOut)
		s.head += 1 << keyBits
	}
	if list[0].Count >= limit || s.Total() == MaxTotal {
		s.body &^= MaxTotal
		for i := range list {
			list[i].Count -= list[i].Count / 2 // rounds up, so that no count becomes 0
			s.body += uint32(list[i].Count)
		}
	}
	list[0].Count++
	s.body++
	return known
}

// reserve returns an empty list with room for n entries at the end of the lists.
func (t *Table) reserve(n int) []Entry {
	if len(t.lists)+n > t.maxLists {
		t.compact()
	}
	at := len(t.lists)
	if at+n > cap(t.lists) {
		t.lists = append(make([]Entry, 0, min(max(2*cap(t.lists), firstLists), t.maxLists)), t.lists...)
	}
	t.lists = t.lists[:at+n]
	return t.lists[at:at]
}

// setList gives a slot the list that was reserved last.
func (t *Table) setList(s *Slot, list []Entry, total int) {
	at := len(t.lists) - room(len(list))
	*s = Slot{head: s.head&keyMask | uint32(len(list))<<keyBits, body: uint32(at/2)<<totalBits | uint32(total)}
}

// room returns the space of a list with so many entries: the next power of two.
func room(variety int) int { return 1 << bits.Len(uint(variety-1)) }
