package octets

import "github.com/occ/occ/predictor/octets/internal/decimal"

// A slot is a place in messages that is taken to hold the same thing each time.
type slot struct {
	position uint32 // in the text, of the latest byte
	check    uint16
	number   uint16  // 1 + the index of its number, which it gets once its byte varies
	values   [3]byte // the last three distinct bytes, newest first
	seen     uint8
	run      uint8 // how often the newest has been repeated
	changes  uint8 // the running share, in 256, of bytes that differ from the one before
	novelty  uint8 // and of those that are none of the values
	checked  uint8 // a bit for each of the last checksums, set if it was right
}

const (
	shareMemory = 30 // bytes that changes and novelty average
	// literalNovelty is the highest novelty of a slot that holds a tag or a key, and not data.
	literalNovelty = 48
)

func (s *slot) isLiteral() bool { return s.novelty <= literalNovelty }

func (s *slot) learn(b byte, position uint32) {
	s.position = position
	if s.seen == 0 {
		s.values, s.seen = [3]byte{b, b, b}, 1
		return
	}
	v := &s.values
	changed, novel := b != v[0], b != v[0] && b != v[1] && b != v[2]
	weight := steps[min(s.seen, shareMemory)]
	s.changes, s.novelty = followShare(s.changes, changed, weight), followShare(s.novelty, novel, weight)
	s.seen, s.run = min(s.seen, 254)+1, min(s.run, 254)+1
	if changed {
		if b != v[1] {
			v[2] = v[1]
		}
		v[0], v[1], s.run = b, v[0], 0
	}
}

// followShare moves a share towards an event, by a weight in units of 2^-16.
func followShare(share uint8, event bool, weight int32) uint8 {
	return share + uint8((255*int32(bit(event))-int32(share))*weight>>16)
}

// A visit is a slot and what it expects of the next byte.
type visit struct {
	key      uint32
	slot     *slot
	number   *number // or nil
	forecast byte
}

// visit finds or makes the slot of a key, but never evicts keep.
func (s *state) visit(key uint32, before *window, keep *slot) visit {
	pair := &s.slots[index(key, len(s.slots))]
	at := &pair[bit(pair[0].check != uint16(key))]
	if at.check != uint16(key) {
		i := bit(s.worth(&pair[1]) < s.worth(&pair[0]))
		at = &pair[i^bit(&pair[i] == keep)]
		*at = slot{check: uint16(key)}
	}
	v := visit{key: key, slot: at, forecast: at.values[0]}
	if at.number == 0 || s.numbers[at.number-1].owner != key {
		return v
	}
	v.number = &s.numbers[at.number-1]
	v.number.used = true
	// A number learns the latest byte only now, when the bytes after it are known.
	if s.holds(at.position) && at.run < restingRun {
		s.catchUp(v.number, at)
	}
	v.forecast = byteAt(v.number.centre(v.number.best, before))
	return v
}

// restingRun is the run of equal bytes from which a number learns no more of them, to save time.
const restingRun = 32

// eagerSearches is for how many bytes a new number looks for a float at each change.
// Later it looks at one change in 8.
const eagerSearches = 16

func (s *state) catchUp(n *number, at *slot) {
	var w decimal.Window
	s.read(w[:], at.position-decimal.Reach)
	n.learn((*window)(w[decimal.Reach-windowReach:]))
	n.float.Learn(&w, at.run == 0 && (n.seen < eagerSearches || hash(0, s.position)>>29 == 0))
}

// worth ranks slots for eviction: by their use, over the time since the last.
func (s *state) worth(at *slot) uint32 {
	return uint32(min(at.seen, 16)) << 24 / ((s.position-at.position)>>4 + 1)
}

// leave makes a slot learn its byte.
func (s *state) leave(v *visit, b byte) {
	at := v.slot
	switch {
	case v.number == nil && at.seen > 0 && b != at.values[0] && s.holds(at.position):
		var w window
		s.read(w[:], at.position-windowReach)
		at.number = s.freeNumber() + 1
		s.numbers[at.number-1].start(v.key, &w)
	case v.number != nil && at.run == 0xff: // the byte has settled
		at.number = 0
	}
	at.learn(b, s.position)
}

// freeNumber returns the index of a number that has not been used of late, by the clock algorithm.
func (s *state) freeNumber() uint16 {
	for {
		s.hand = (s.hand + 1) % len(s.numbers)
		n := &s.numbers[s.hand]
		if !n.used {
			return uint16(s.hand)
		}
		n.used = false
	}
}
