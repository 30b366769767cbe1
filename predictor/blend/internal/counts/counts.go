// Package counts is a table, of bounded size, of the bytes that followed each context.
package counts

import (
	"math/bits"
	"unsafe"
)

// A Table knows a context only by a 32-bit key: a rare clash costs a few bits,
// and both ends see the same clashes. It grows up to its cap, and then new
// contexts take the places of old ones.
type Table struct {
	buckets []bucket
	used    int
	// A list has room for a power of two of entries. One that outgrows its
	// room moves to the end, and compact wins back what it left.
	lists                []Entry
	maxBuckets, maxLists int
}

// A bucket fills one line of the CPU's cache.
type bucket [8]Slot

// A Slot holds the counts of one context. The zero Slot is free.
type Slot struct {
	head uint32 // the low 24 bits of the key, and above them the number of distinct bytes
	body uint32 // the total in 10 bits, and above them the only byte, or half the list's offset
}

// An Entry says how often a byte came.
type Entry struct{ Symbol, Count uint8 }

const (
	keyBits   = 24
	keyMask   = 1<<keyBits - 1
	totalBits = 10
	// MaxTotal is the largest sum of a context's counts.
	MaxTotal = 1<<totalBits - 1
	maxCount = 255

	// With this many buckets, a slot's place gives the bits of the key that it lacks.
	firstBuckets = 1 << (32 - keyBits)
	bucketBytes  = 64
	listsLimit   = 2 << (32 - totalBits)
)

// Reset empties the table, and caps its slots at size bytes, a power of two.
// Its lists take a quarter as much again. It keeps its memory, but starts small.
func (t *Table) Reset(size int) {
	t.maxBuckets, t.maxLists = size/bucketBytes, min(size/8, listsLimit)
	t.buckets = Resize(t.buckets[:0], firstBuckets)
	t.used, t.lists = 0, t.lists[:0]
}

// New returns a table whose slots take size bytes from the start.
func New(size int) *Table {
	n := max(size/bucketBytes, firstBuckets)
	lists := min(n*bucketBytes/8, listsLimit)
	return &Table{buckets: make([]bucket, n), lists: make([]Entry, 0, lists), maxBuckets: n, maxLists: lists}
}

// Resize lengthens s to n with zeros. Unlike append, it takes no spare room.
func Resize[T any](s []T, n int) []T {
	if n > cap(s) {
		return append(make([]T, 0, n), s...)[:n]
	}
	clear(s[len(s):n])
	return s[:n]
}

// Variety returns the number of distinct bytes, which is 0 for a free slot.
func (s Slot) Variety() int { return int(s.head >> keyBits) }

// Total returns the sum of the counts.
func (s Slot) Total() int { return int(s.body & MaxTotal) }

// Lone returns the entry of a slot whose variety is 1.
func (s Slot) Lone() Entry { return Entry{uint8(s.body >> totalBits), uint8(s.body)} }

// List returns the entries of a slot whose variety is above 1, the latest first.
func (t *Table) List(s Slot) []Entry { return t.lists[s.body>>totalBits*2:][:s.Variety()] }

func (t *Table) bucket(key uint32) *bucket {
	return &t.buckets[uint64(key)*uint64(len(t.buckets))>>32]
}

// Prefetch starts to load the slots of keys, so that the waits for memory overlap.
func (t *Table) Prefetch(keys []uint32) {
	for _, key := range keys {
		prefetch(unsafe.Pointer(t.bucket(key)))
	}
}

// PrefetchList starts to load a list.
func PrefetchList(list []Entry) { prefetch(unsafe.Pointer(unsafe.SliceData(list))) }

// Find returns the slot of key, or a free one.
func (t *Table) Find(key uint32) Slot {
	b := t.bucket(key)
	for i := key; i != key+8; i++ {
		if s := b[i&7]; (s.head^key)&keyMask == 0 || s.head == 0 {
			return s
		}
	}
	return Slot{}
}

// place returns the slot of key, and frees one if there is none.
func (t *Table) place(key uint32) *Slot {
	b := t.bucket(key)
	for i := key; i != key+8; i++ {
		if s := &b[i&7]; (s.head^key)&keyMask == 0 || s.head == 0 {
			return s
		}
	}
	// The least used goes, among so few that every slot gets its turn.
	victim := &b[key&7]
	for i := range key >> 3 & 15 {
		if s := &b[(key+i+1)&7]; s.Total() < victim.Total() {
			victim = s
		}
	}
	*victim = Slot{}
	t.used--
	return victim
}

// Add counts a byte in a context, and reports whether it had come there before.
// A count that passes limit halves all of the context's, so that old ones fade.
func (t *Table) Add(key uint32, symbol, limit uint8) (known bool) {
	s := t.place(key)
	switch variety := s.Variety(); {
	case variety == 0:
		*s = Slot{head: key&keyMask | 1<<keyBits, body: uint32(symbol)<<totalBits | 1}
		if t.used++; t.used > 4*len(t.buckets) && len(t.buckets) < t.maxBuckets {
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
	lone := s.Lone()
	lone.Count = min(lone.Count, limit)
	t.setList(s, append(t.reserve(2), Entry{symbol, 1}, lone), int(lone.Count)+1)
	return false
}

func (t *Table) addToList(s *Slot, symbol, limit uint8) (known bool) {
	list, moved := t.List(*s), Entry{Symbol: symbol}
	for i := range list { // moves to the front while it searches
		list[i], moved = moved, list[i]
		if known = moved.Symbol == symbol; known {
			list[0].Count = moved.Count
			break
		}
	}
	switch n := len(list); {
	case known:
	case n == maxCount: // the oldest entry makes way
		s.body -= uint32(moved.Count)
	case n&(n-1) == 0:
		var saved [128]Entry // reserve may move or drop the list
		total := s.Total()
		copy(saved[:], list)
		list = append(append(t.reserve(2*n), saved[:n]...), moved)
		t.setList(s, list, total)
	default:
		list = append(list, moved)
		s.head += 1 << keyBits
	}
	if list[0].Count >= limit || s.Total() == MaxTotal {
		s.body &^= MaxTotal
		for i := range list {
			list[i].Count -= list[i].Count / 2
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
		t.lists = append(make([]Entry, 0, min(max(2*cap(t.lists), 1024), t.maxLists)), t.lists...)
	}
	t.lists = t.lists[:at+n]
	return t.lists[at:at]
}

// setList gives a slot the list that was reserved last.
func (t *Table) setList(s *Slot, list []Entry, total int) {
	at := len(t.lists) - room(len(list))
	*s = Slot{head: s.head&keyMask | uint32(len(list))<<keyBits, body: uint32(at/2)<<totalBits | uint32(total)}
}

func room(variety int) int { return 1 << bits.Len(uint(variety-1)) }
