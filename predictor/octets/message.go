package octets

import (
"math/bits"

"github.com/occ/occ/predictor/octets/internal/decimal"
	"github.com/occ/occ/predictor/octets/internal/checksum"
	"github.com/occ/occ/predictor/octets/internal/kinds"
)

// A message is how far the present message has come, and what came before it.
type message struct {
	length, offset int
	keys           kinds.Keys
	kind           uint32 // a hash of the length and of the keys so far
	content        uint32 // a hash of the length and of all the bytes so far
	before         uint64 // the last bytes, the newest lowest
	repeats        uint32 // a bit for each of them, set if its slot had the same one before
	surprises      [2]uint8

	// The last run of literal bytes, and the number of other bytes since.
	anchor uint64
	distance uint32

	checkAt, checkSize int
	check              uint32 // the bytes that the checksum should have
	hasCheck           bool
	earlier            uint32 // the position of the latest message of this kind, or else of this length

	lastKinds   [16]uint32 // newest first
	lastLengths uint32
	lastContent uint32
	lastHead    uint32
}

// A place is the two slots of a byte.
type place struct {
	// fixed is the slot of its kind and offset, which suits fixed layouts.
	fixed visit
	// tagged is the slot of the tag or key before it, which suits layouts in which fields move.
	tagged visit
	before window
	noise bool
	float *number // whose float gave the forecast, or nil
	floats decimal.Forecast
}

func (f *framer) beginMessage(length int) {
	f.length, f.offset = length, 0
	class := f.catalogue.class(length)
	f.keys, f.earlier = class.keys, class.latest
	f.kind = hash(1, uint32(length))
	f.content, f.anchor, f.distance = f.kind, 0, 0
	f.checkAt, f.checkSize = f.checksums.Place(length)
	f.hasCheck = false
	if length == 0 {
		f.endMessage()
	} else {
		f.locate()
	}
}

// locate finds the slots of the next byte.
func (f *framer) locate() {
	n := &f.next
	n.before = window{b: [7]byte{byte(f.before >> 16), byte(f.before >> 8), byte(f.before)}}
	n.fixed = f.visit(hash(f.kind, uint32(f.offset)), &n.before, nil)
	n.tagged = f.visit(hash(hash(uint32((f.anchor<<(64-8*uint(P[32]))+1<<7)*0x9e3779b97f4a7c15>>32)+uint32(f.anchor)<<(32-8*min(uint(P[32]),4)), f.distance), uint32(min(f.offset, int(P[12])))), &n.before, n.fixed.slot)
	if n.fixed.slot.seen > 0 {
		f.earlier = n.fixed.slot.position - uint32(f.offset)
	}
	if f.offset == f.checkAt && f.checkSize > 0 {
		f.predictChecksum()
	}
	f.listFloats()
	f.guess()
	n.noise = f.isNoise()
	f.gathered = false
}

// checksumByte returns the next byte of the checksum, if that is where the message is.
func (f *framer) checksumByte() (b byte, ok bool) {
	i := f.offset - f.checkAt
	if !f.hasCheck || i >= f.checkSize {
		return 0, false
	}
	return byte(f.check >> (8 * i)), true
}

// advance adds a byte to the message. Surprise is the bits that it cost.
func (f *framer) advance(b byte, surprise uint8) {
	fixed, tagged := f.next.fixed.slot, f.next.tagged.slot
	if want, ok := f.checksumByte(); ok {
		fixed.checked = fixed.checked<<1 | uint8(bit(b == want))
	}
	if n := f.next.float; n != nil {
		n.derived = n.derived<<1 | uint8(bit(b == f.next.floats.Best))
	}
	f.repeats = f.repeats<<1 | uint32(bit(b == fixed.values[0]))
	f.surprises = [2]uint8{surprise, f.surprises[0]}
	f.leave(&f.next.fixed, b)
	f.leave(&f.next.tagged, b)

	switch {
	case !tagged.isLiteral() || P[34] == 1 && b == 0:
		f.distance++
	case f.distance > 0 && P[33] == 1:
		f.anchor, f.distance = f.anchor<<16|0xaa00|uint64(b), 0
	case f.distance > 0 && P[33] == 2:
		f.anchor, f.distance = f.anchor<<8|uint64(b), 0
	case f.distance > 0:
		f.anchor, f.distance = 1<<8|uint64(b), 0
	default:
		f.anchor = f.anchor<<8 | uint64(b)
	}
	if f.keys.Has(f.offset) {
		f.kind = hash(f.kind, uint32(f.offset)<<8|uint32(b))
	}
	f.content, f.before = hash(f.content, uint32(b)), f.before<<8|uint64(b)
	if f.offset < 4 {
		f.lastHead = f.content
	}
	f.text[f.position&uint32(len(f.text)-1)] = b
	f.position++
	f.followMatch(b)
	if f.offset++; f.offset == f.length {
		f.endMessage()
	} else {
		f.locate()
	}
}

func (f *framer) endMessage() {
	if message, earlier, ok := f.pair(); ok {
		f.checksums.Learn(message, earlier)
	}
	f.file()
	copy(f.lastKinds[1:], f.lastKinds[:])
	f.lastKinds[0], f.lastContent = f.kind, f.content
	f.lastLengths = f.lastLengths<<8 | uint32(byte(f.length))
	f.gathered = false
}

func (f *framer) predictChecksum() {
	if body, earlier, ok := f.pair(); ok {
		f.check, f.hasCheck = f.checksums.Predict(body, earlier), true
	}
}

// pair returns the message so far and an earlier one like it, if the text holds one.
func (f *framer) pair() (message, earlier []byte, ok bool) {
	if f.length > checksum.MaxMessage || !f.holds(f.earlier) {
		return nil, nil, false
	}
	return f.slice(f.position-uint32(f.offset), f.offset, f.scratch[0][:]), f.slice(f.earlier, f.length, f.scratch[1][:]), true
}

func (f *framer) listFloats() {
	n := &f.next
	n.float = nil
	best := 0
	if P[36] == 0 { return }
	for _, number := range [2]*number{n.tagged.number, n.fixed.number} {
		if number != nil && number.float.Record() > best {
			n.float, best = number, number.float.Record()
		}
	}
	if n.float != nil && !n.float.float.Predict(f.before, &n.floats) {
		n.float = nil
	}
}

// floatDoubt sorts the share of the weight that the best float lacks into 8 classes.
func (n *place) floatDoubt() int {
	rest := uint64(n.floats.Total - n.floats.Weights[n.floats.Best])
	return bit(rest > 0) + min(bits.Len64(rest*128/uint64(n.floats.Total))*6/7, 6)
}
