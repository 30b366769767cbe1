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

// A visit is a slot and what it expects of the next byte.
type visit struct {
	key      uint32
	slot     *slot
	number   *number // or nil
	forecast byte
}

// literalNovelty is the highest novelty of a slot that holds a tag or a key, not data.
const literalNovelty = 24

func (s *slot) isLiteral() bool { return s.novelty <= uint8(P[6]) && float32(s.changes) <= P[35] }

func (s *slot) learn(b byte, position uint32) {
	s.position = position
	if s.seen == 0 {
		s.values, s.seen = [3]byte{b, b, b}, 1
		return
	}
	v := &s.values
	changed, novel := b != v[0], b != v[0] && b != v[1] && b != v[2]
	weight := steps[min(s.seen, 30)]
	s.changes = follow(s.changes, changed, weight)
	s.novelty = follow(s.novelty, novel, weight)
	s.seen, s.run = min(s.seen, 254)+1, min(s.run, 254)+1
	if changed {
		if b != v[1] {
			v[2] = v[1]
		}
		v[0], v[1], s.run = b, v[0], 0
	}
}

// follow moves a share towards an event by a weight in units of 2^-16.
func follow(share uint8, event bool, weight int32) uint8 {
	return share + uint8((255*int32(bit(event))-int32(share))*weight>>16)
}

// visit finds or makes the slot of a key, but never evicts keep.
func (s *state) visit(key uint32, before *window, keep *slot) visit {
	pair := &s.slots[index(key, len(s.slots))]
	at := &pair[bit(pair[0].check != uint16(key))]
	if at.check != uint16(key) {
		i := bit(s.worth(&pair[1]) < s.worth(&pair[0]))
		if &pair[i] == keep {
			i = 1 - i
		}
		at = &pair[i]
		*at = slot{check: uint16(key)}
	}
	v := visit{key: key, slot: at, forecast: at.values[0]}
	if at.number != 0 && s.numbers[at.number-1].owner == key {
		v.number = &s.numbers[at.number-1]
		v.number.used = true
		// The latest byte is learned only now, when the bytes after it are known.
		if s.holds(at.position) {
			v.number.learn(s.window(at.position))
			var w decimal.Window
			s.read(w[:], at.position-decimal.Reach)
			v.number.float.Learn(&w, at.run == 0 && (v.number.seen < 16 || hash(8, s.position)>>29 == 0))
		}
		v.forecast = byteAt(v.number.centre(v.number.choices[v.number.best], before))
	}
	return v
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
		at.number = s.freeNumber() + 1
		s.numbers[at.number-1].start(v.key, s.window(at.position))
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
