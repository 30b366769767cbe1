package counts

import (
	"math/bits"
)

// grow doubles the buckets. Each splits into two neighbours, from the last
// down, so that no bucket is overwritten before it is read.
func (t *Table) grow() {
	n := len(t.buckets)
	t.buckets = Resize(t.buckets, 2*n)
	nextBit := 32 - bits.Len(uint(n))
	for i := n - 1; i >= 0; i-- {
		old := t.buckets[i]
		t.buckets[2*i], t.buckets[2*i+1] = bucket{}, bucket{}
		for _, s := range old {
			if s.head == 0 {
				continue
			}
			b, at := &t.buckets[2*i+int(s.head>>nextBit&1)], s.head
			for b[at&7].head != 0 {
				at++
			}
			b[at&7] = s
		}
	}
}

// eachList visits the slots that have a list.
func (t *Table) eachList(visit func(s *Slot)) {
	for i := range t.buckets {
		for j := range t.buckets[i] {
			if s := &t.buckets[i][j]; s.Variety() > 1 {
				visit(s)
			}
		}
	}
}

// compact moves the lists together, and frees a quarter of their room or more.
// For that, the lists with the smallest totals shrink to their latest entries.
func (t *Table) compact() {
	var roomByTotal [MaxTotal + 1]int
	t.eachList(func(s *Slot) { roomByTotal[s.Total()] += room(s.Variety()) })
	least, spare := MaxTotal, t.maxLists/4*3
	for ; least > 0 && roomByTotal[least] <= spare; least-- {
		spare -= roomByTotal[least]
	}
	kept := make([]Entry, 0, t.maxLists)
	t.eachList(func(s *Slot) {
		list, n := t.List(*s), room(s.Variety())
		if s.Total() == least {
			spare -= n
		}
		if s.Total() < least || s.Total() == least && spare < 0 {
			*s = Slot{head: s.head&keyMask | 1<<keyBits, body: uint32(list[0].Symbol)<<totalBits | uint32(list[0].Count)}
			return
		}
		s.body = uint32(len(kept)/2)<<totalBits | s.body&MaxTotal
		kept = append(kept, list...)[:len(kept)+n]
	})
	t.lists = kept
}

// Rank puts the most frequent entry of each list first. It is for a table that
// gets no more counts, where being the latest means nothing.
func (t *Table) Rank() {
	t.eachList(func(s *Slot) {
		list, best := t.List(*s), 0
		for i, e := range list {
			if e.Count > list[best].Count {
				best = i
			}
		}
		list[0], list[best] = list[best], list[0]
	})
}
