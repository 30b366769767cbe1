// Package counts is a hash table, of bounded size, that counts the bytes that
// followed each context. What it keeps and what it evicts are part of format 2.
package counts

import "unsafe"

// A Table identifies a context only by a 32-bit key. A rare collision costs a few
// bits, and is harmless because both ends see the same collisions. The table
// grows up to its cap, and after that new contexts evict old ones.
type Table struct {
	buckets []bucket
	used    int // slots
	// lists holds the entries of all contexts that have more than one. A list has
	// room for a power of two of entries. When it outgrows that room it moves to
	// the end, and compact later reclaims the gap.
	lists                []Entry
	maxBuckets, maxLists int
}

// A bucket fills one line of the CPU's cache. The high bits of a key choose its
// bucket, and the low bits the slot at which a linear search starts.
type bucket [ways]Slot

// A Slot holds the counts of one context. The zero Slot is free. Most contexts
// have seen only one byte, which is then stored in the slot and needs no list.
type Slot struct {
	head uint32 // bits 0-23: the low bits of the key; 24-31: the number of distinct bytes
	body uint32 // bits 0-9: the total count; 10-31: the only byte, or half the offset of the list
}

// An Entry says how often a byte came.
type Entry struct{ Symbol, Count uint8 }

const (
	keyBits   = 24
	keyMask   = 1<<keyBits - 1
	totalBits = 10
	// MaxTotal is the largest sum of a context's counts.
	MaxTotal = 1<<totalBits - 1
	// The largest count, and the most entries in a list. Each must fit in a byte.
	maxCount, maxVariety = 255, 255

	ways        = 8
	bucketBytes = 64
	// firstBuckets is the smallest size of a table. With this many buckets, the
	// position of a slot implies the 8 high bits of the key, which it does not store.
	firstBuckets = 1 << (32 - keyBits)
	// bytesPerEntry allows one entry of the lists for so many bytes of slots.
	// An entry has 2 bytes, so the lists take a quarter as much memory as the slots.
	bytesPerEntry = 8
	// listsLimit is the number of entries that the offset in a slot can address.
	listsLimit = 2 << (32 - totalBits)
)

// Reset empties the table, and caps its slots at size bytes, a power of two. Its
// lists take up to a quarter of that in addition. The table starts small again,
// but reuses the memory that it has.
func (t *Table) Reset(size int) {
	t.maxBuckets, t.maxLists = size/bucketBytes, min(size/bytesPerEntry, listsLimit)
	t.buckets = Resize(t.buckets[:0], firstBuckets)
	t.used, t.lists = 0, t.lists[:0]
}

// New returns a table whose slots take size bytes from the start. It never grows,
// so the size need not be a power of two.
func New(size int) *Table {
	n := max(size/bucketBytes, firstBuckets)
	lists := min(n*bucketBytes/bytesPerEntry, listsLimit)
	return &Table{buckets: make([]bucket, n), lists: make([]Entry, 0, lists), maxBuckets: n, maxLists: lists}
}

// Resize lengthens s to n with zeros. Unlike append, it allocates no spare capacity.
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

// Prefetch starts to load the slots of keys into the cache, so that their cache misses overlap.
func (t *Table) Prefetch(keys []uint32) {
	for _, key := range keys {
		prefetch(unsafe.Pointer(t.bucket(key)))
	}
}

// PrefetchList starts to load a list into the cache.
func PrefetchList(list []Entry) { prefetch(unsafe.Pointer(unsafe.SliceData(list))) }

// Find returns the slot of key, or a free one if the table lacks the key.
func (t *Table) Find(key uint32) Slot {
	b := t.bucket(key)
	for i := key; i != key+ways; i++ {
		if s := b[i%ways]; (s.head^key)&keyMask == 0 || s.head == 0 {
			return s
		}
	}
	return Slot{}
}
