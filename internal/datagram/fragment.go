package datagram

import (
	"bytes"
	"encoding/binary"
	"slices"
)

// A datagram that is larger than the link now allows travels as fragments: a
// type, a tag of two bytes from the whole datagram's hash, a varint with the
// offset and whether this is the end, the bytes, and a check of one byte.
const (
	tagSize       = 2
	fragmentCheck = 1
)

func tagOf(whole []byte) uint16 { return uint16(digest(whole)) }

// Fragment returns the fragment of whole that starts at offset and takes at most
// size bytes, and the offset of the next one.
func Fragment(whole []byte, offset, size int) (fragment []byte, next int) {
	body := binary.BigEndian.AppendUint16([]byte{typeFragment}, tagOf(whole))
	body = binary.AppendUvarint(body, uint64(2*offset))
	next = min(offset+size-len(body)-fragmentCheck, len(whole))
	if next == len(whole) {
		body[1+tagSize] |= 1
	}
	return key{purpose: forFragment}.seal(fragmentCheck, append(body, whole[offset:next]...)), next
}

const (
	// maxPool bounds the memory of a Pool. A sender retransmits so few datagrams
	// as fragments at a time that they fit.
	maxPool = 1 << 20
	// maxJoined is how many completed datagrams are remembered, to tell their repeated fragments.
	maxJoined = 64
	// fragmentCost is about what a pool spends on a fragment besides its bytes.
	fragmentCost = 64
)

// A Pool collects fragments, also from several transmissions of a datagram and of
// several sizes. When it is full, it evicts the datagram that was added to least
// recently. Its zero value is empty.
type Pool struct {
	partial []*partial // the most recent last
	cost    int
	joined  []uint16 // the tags of the last datagrams that were completed
}

type partial struct {
	tag   uint16
	parts []part // by offset
}

type part struct {
	fragment []byte
	offset   int
	data     []byte // within fragment
	last     bool
}

func (p part) end() int { return p.offset + len(p.data) }

// contradicts reports whether two parts cannot be of the same datagram.
func (p part) contradicts(q part) bool {
	from, to := max(p.offset, q.offset), min(p.end(), q.end())
	return p.last && q.end() > p.end() || q.last && p.end() > q.end() ||
		from < to && !bytes.Equal(p.data[from-p.offset:to-p.offset], q.data[from-q.offset:to-q.offset])
}

func parseFragment(fragment []byte) (tag uint16, p part, err error) {
	fragment = bytes.Clone(fragment)
	body, ok := key{purpose: forFragment}.open(fragmentCheck, fragment)
	if !ok || len(body) <= 1+tagSize {
		return 0, part{}, ErrCheck
	}
	place, size := binary.Uvarint(body[1+tagSize:])
	if size <= 0 || place/2 >= MaxSize || len(body) == 1+tagSize+size {
		return 0, part{}, ErrCheck
	}
	return binary.BigEndian.Uint16(body[1:]), part{fragment, int(place / 2), body[1+tagSize+size:], place%2 == 1}, nil
}

// Add takes a datagram of KindFragment. If that completes a datagram, it returns
// the datagram and forgets its fragments.
func (p *Pool) Add(fragment []byte) (whole []byte, err error) {
	tag, added, err := parseFragment(fragment)
	if err != nil {
		return nil, err
	}
	var parts []part
	if i := slices.IndexFunc(p.partial, func(d *partial) bool { return d.tag == tag }); i >= 0 {
		parts = p.remove(i)
	}
	if slices.ContainsFunc(parts, added.contradicts) { // two datagrams share a tag, or a part is damaged
		parts = nil
	}
	covers := func(q part) bool { return q.offset <= added.offset && added.end() <= q.end() && q.last == added.last }
	if !slices.ContainsFunc(parts, covers) {
		i, _ := slices.BinarySearchFunc(parts, added, func(a, b part) int { return a.offset - b.offset })
		parts = slices.Insert(parts, i, added)
	}
	if whole = join(parts); whole != nil {
		if tagOf(whole) != tag {
			return nil, ErrCheck
		}
		p.joined = append(p.joined[max(len(p.joined)+1-maxJoined, 0):], tag)
		return whole, nil
	}
	p.partial, p.cost = append(p.partial, &partial{tag, parts}), p.cost+costOf(parts)
	for p.cost > maxPool {
		p.remove(0)
	}
	return nil, nil
}

// join returns the datagram that the parts make up, or nil if some of it is missing.
func join(parts []part) []byte {
	end, complete := 0, false
	for _, q := range parts {
		if q.offset > end {
			return nil
		}
		end, complete = max(end, q.end()), complete || q.last
	}
	if !complete {
		return nil
	}
	whole := make([]byte, end)
	for _, q := range parts {
		copy(whole[q.offset:], q.data)
	}
	return whole
}

func (p *Pool) remove(i int) []part {
	parts := p.partial[i].parts
	p.partial, p.cost = slices.Delete(p.partial, i, i+1), p.cost-costOf(parts)
	return parts
}

func costOf(parts []part) (cost int) {
	for _, q := range parts {
		cost += len(q.fragment) + fragmentCost
	}
	return cost
}

// Fragments returns those in the pool. Adding them to an empty pool restores it.
func (p *Pool) Fragments() (fragments [][]byte) {
	for _, d := range p.partial {
		for _, q := range d.parts {
			fragments = append(fragments, q.fragment)
		}
	}
	return fragments
}

// Len returns the number of incomplete datagrams, less those that have been complete before.
func (p *Pool) Len() (count int) {
	for _, d := range p.partial {
		if !slices.Contains(p.joined, d.tag) {
			count++
		}
	}
	return count
}

// Clear drops the fragments.
func (p *Pool) Clear() { p.partial, p.cost = nil, 0 }
