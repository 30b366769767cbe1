package counts

import "math/bits"

// grow doubles the buckets. The high bits of a key choose its bucket, so each
// bucket splits into two adjacent ones by the next bit of its keys. It works from
// the last bucket down, so that none is overwritten before it is read.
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
			for b[at%ways].head != 0 {
				at++
			}
			b[at%ways] = s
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

// compact removes the gaps between the lists. It frees at least a quarter of
// their space, so that it runs seldom. If the gaps are not enough for that, the
// contexts with the smallest totals lose their lists and keep only their latest entry.
func (t *Table) compact() {
	var roomByTotal [MaxTotal + 1]int
	t.eachList(func(s *Slot) { roomByTotal[s.Total()] += room(s.Variety()) })
	// Lists with a total above least are kept. Those with exactly that total share the spare room.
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
			*s = loneSlot(s.head, list[0])
			return
		}
		s.body = uint32(len(kept)/2)<<totalBits | s.body&MaxTotal
		kept = append(kept, list...)[:len(kept)+n]
	})
	t.lists = kept
}

// MostFrequentFirst moves the most frequent entry of each list to its front. It is
// for a finished table of sample text, in which the latest entry is nothing special.
func (t *Table) MostFrequentFirst() {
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
