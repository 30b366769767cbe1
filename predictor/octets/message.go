package octets

import (
	"math/bits"

	"github.com/occ/occ/predictor/octets/internal/checksum"
	"github.com/occ/occ/predictor/octets/internal/decimal"
	"github.com/occ/occ/predictor/octets/internal/kinds"
)

// A message is how far the present message has come, and what came before it.
type message struct {
	length, offset int
	keys           kinds.Keys
	kind           uint32 // a hash of the length and of the keys so far
	content        uint32 // a hash of the length and of all the bytes so far
	before         uint64 // the last bytes, the newest lowest
	repeats        uint32 // a bit for each of them, set if its fixed slot had the same one before
	surprise       int    // what the last one cost, in 4 classes

	// The skeleton is the last literal bytes, with one mark for each run of other
	// bytes between them. Distance is the length of the run since the last literal.
	skeleton, distance uint32

	earlier            uint32 // the position of the latest message of this kind, or else of this length
	checkAt, checkSize int
	check              uint32 // the bytes that the checksum should have, if hasCheck
	hasCheck           bool

	// Of earlier messages, newest first.
	lastKinds             [16]uint32
	lengthRun             uint8 // how often lastLength has been repeated
	lastLength            int
	lastLengths           uint32 // the low bytes of four
	lastContent, lastHead uint32 // content after the whole message, and after headSize bytes
}

const (
	headSize = 4
	// dataMark stands for a run of data in the skeleton. Any byte would do.
	dataMark = 0xaa
	// Up to pinnedOffsets, tagged slots differ by their offset too, since headers do not move.
	pinnedOffsets = 5
)

// A place is the two slots of a byte, and what they expect.
type place struct {
	// fixed is the slot of the byte's kind and offset, which suits fixed layouts.
	fixed visit
	// tagged is the slot of the tag or key before it, which suits layouts in which fields move.
	tagged visit
	before window // with only the bytes before this one
	noise  bool
	float  *number // the one that has listed the floats, or nil
	floats decimal.Forecast
}

func (f *framer) beginMessage(length int) {
	class := f.catalogue.class(length)
	f.length, f.offset, f.keys, f.earlier = length, 0, class.keys, class.latest
	f.kind = hash(0, uint32(length))
	f.content, f.skeleton, f.distance = f.kind, 0, 0
	f.checkAt, f.checkSize = f.checksums.Place(length)
	f.hasCheck = false
	f.proceed()
}

// proceed prepares for the next byte, or ends the message.
func (f *framer) proceed() {
	f.gathered = aboutNothing
	if f.offset == f.length {
		f.endMessage()
		return
	}
	next := &f.next
	next.before = window{byte(f.before >> 16), byte(f.before >> 8), byte(f.before)}
	next.fixed = f.visit(hash(f.kind, uint32(f.offset)), &next.before, nil)
	next.tagged = f.visit(hash(f.skeleton*0x9e3779b1, f.distance<<3|uint32(min(f.offset, pinnedOffsets))), &next.before, next.fixed.slot)
	if next.fixed.slot.seen > 0 {
		f.earlier = next.fixed.slot.position - uint32(f.offset)
	}
	if f.offset == f.checkAt && f.checkSize > 0 {
		if body, earlier, ok := f.pair(); ok {
			f.check, f.hasCheck = f.checksums.Predict(body, earlier), true
		}
	}
	f.listFloats()
	f.guess()
	next.noise = f.isNoise()
}

// listFloats asks the slot with the better record, if either has found a float.
func (f *framer) listFloats() {
	next, best := &f.next, 0
	next.float = nil
	for _, n := range [2]*number{next.tagged.number, next.fixed.number} {
		if n != nil && n.float.Record() > best {
			next.float, best = n, n.float.Record()
		}
	}
	if next.float != nil && !next.float.float.Predict(f.before, &next.floats) {
		next.float = nil
	}
}

// checksumByte returns the next byte of the checksum, if that is where the message is.
func (f *framer) checksumByte() (b byte, ok bool) {
	i := f.offset - f.checkAt
	if !f.hasCheck || i >= f.checkSize {
		return 0, false
	}
	return byte(f.check >> (8 * i)), true
}

// advance adds a byte to the message. Cost is the bits that it took.
func (f *framer) advance(b byte, cost float32) {
	next := &f.next
	if want, ok := f.checksumByte(); ok {
		next.fixed.slot.checked = next.fixed.slot.checked<<1 | uint8(bit(b == want))
	}
	if next.float != nil {
		next.float.listed = next.float.listed<<1 | uint8(bit(b == next.floats.Best))
	}
	f.repeats = f.repeats<<1 | uint32(bit(b == next.fixed.slot.values[0]))
	f.surprise = min(bits.Len32(uint32(int32(cost))), 3)
	f.leave(&next.fixed, b)
	f.leave(&next.tagged, b)

	switch {
	case !next.tagged.slot.isLiteral():
		f.distance++
	case f.distance > 0:
		f.skeleton, f.distance = f.skeleton<<16|dataMark<<8|uint32(b), 0
	default:
		f.skeleton = f.skeleton<<8 | uint32(b)
	}
	if f.keys.Has(f.offset) {
		f.kind = hash(f.kind, uint32(f.offset)<<8|uint32(b))
	}
	f.content, f.before = hash(f.content, uint32(b)), f.before<<8|uint64(b)
	if f.offset < headSize {
		f.lastHead = f.content
	}
	f.text[f.position&uint32(len(f.text)-1)] = b
	f.position++
	f.offset++
	f.follow(&f.far, farOrder, b)
	f.follow(&f.near, nearOrder, b)
	f.proceed()
}

func (f *framer) endMessage() {
	if message, earlier, ok := f.pair(); ok {
		f.checksums.Learn(message, earlier)
	}
	f.file()
	copy(f.lastKinds[1:], f.lastKinds[:])
	f.lastKinds[0], f.lastContent = f.kind, f.content
	f.lastLength, f.lastLengths = f.length, f.lastLengths<<8|uint32(byte(f.length))
}

// pair returns the message so far and an earlier one like it, if the text holds one.
func (f *framer) pair() (message, earlier []byte, ok bool) {
	if f.length > checksum.MaxMessage || !f.holds(f.earlier) {
		return nil, nil, false
	}
	return f.slice(f.position-uint32(f.offset), f.offset, f.scratch[0][:]), f.slice(f.earlier, f.length, f.scratch[1][:]), true
}
