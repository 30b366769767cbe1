package ngram

import "math/bits"

// A table counts the symbols that followed each context. It is a hash table with
// linear probing that identifies a context only by a 32-bit key. A rare collision
// costs a few bits, and is harmless because both ends see the same collisions.
type table struct {
	slots []slot // a power of two of them, at most three quarters used
	used  int
	// lists holds the entries of all contexts that have more than one. A list has
	// room for a power of two of entries. When it outgrows that room it moves to
	// the end, so the gaps take at most half of the space.
	lists []entry
}

type slot struct {
	key     uint32 // 0 if the slot is free
	total   uint32
	variety uint32 // the number of distinct symbols
	// data is the symbol if there is only one, as in most contexts. Otherwise it is the offset of the list.
	data uint32
}

type entry struct {
	symbol, count uint32
}

const (
	// firstSlots is the size of a new table, kept small because each packet needs one.
	firstSlots = 256
	// When a count in a list passes maxCount, all of the list's are halved. That
	// lets old counts fade, and keeps totals within 32 bits.
	maxCount = 255
)

// find returns the slot of key, or the free one where it belongs.
func (t *table) find(key uint32) *slot {
	mask := uint32(len(t.slots) - 1)
	for i := key; ; i++ {
		if s := &t.slots[i&mask]; s.key == key || s.key == 0 {
			return s
		}
	}
}

// list returns the entries of a slot with two symbols or more, the latest first.
func (t *table) list(s *slot) []entry { return t.lists[s.data:][:s.variety] }

// hasRoom reports whether n more contexts fit without growing.
func (t *table) hasRoom(n int) bool { return t.used+n <= len(t.slots)/4*3 }

// grow doubles the table, which moves every slot.
func (t *table) grow() {
	old := t.slots
	t.slots = make([]slot, max(2*len(old), firstSlots))
	for _, s := range old {
		if s.key != 0 {
			*t.find(s.key) = s
		}
	}
}

func (t *table) clear() {
	clear(t.slots)
	t.used, t.lists = 0, t.lists[:0]
}

// add counts a symbol in the slot found for key, and reports whether that
// context had seen it before.
func (t *table) add(s *slot, key, symbol uint32) (known bool) {
	if s.key != key && s.key != 0 { // another context has just taken the slot
		s = t.find(key)
	}
	switch {
	case s.key == 0:
		*s = slot{key: key, total: 1, variety: 1, data: symbol}
		t.used++
		return false
	case s.variety == 1 && s.data == symbol:
		s.total = min(s.total+1, maxCount)
		return true
	case s.variety == 1:
		t.lists = append(t.lists, entry{symbol, 1}, entry{s.data, s.total})
		s.total, s.variety, s.data = s.total+1, 2, uint32(len(t.lists)-2)
		return false
	}

	// Search and move to the front in one pass: put the symbol first, and shift each
	// entry back until the symbol's old entry is the one that is pushed out.
	list, moved := t.list(s), entry{symbol: symbol}
	for i := range list {
		list[i], moved = moved, list[i]
		if moved.symbol == symbol {
			known, list[0].count = true, moved.count
			break
		}
	}
	if !known {
		if bits.OnesCount32(s.variety) == 1 { // the list fills its room, and moves to twice as much
			s.data = uint32(len(t.lists))
			t.lists = append(append(t.lists, list...), list...)
		}
		s.variety++
		list = t.list(s)
		list[len(list)-1] = moved
	}
	s.total++
	list[0].count++
	if list[0].count > maxCount {
		s.total = 0
		for i := range list {
			list[i].count -= list[i].count / 2
			s.total += list[i].count
		}
	}
	return known
}
