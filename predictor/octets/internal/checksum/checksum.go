// Package checksum finds the checksum that ends a stream's messages, and
// predicts it.
//
// Every algorithm here is linear. So the trailer of a message follows from that
// of an earlier message of the same length and from the checksums of the two
// bodies, whatever the initial value, the final XOR or a constant salt may be.
package checksum

import (
	"bytes"
	"math/bits"
)

const (
	// MaxMessage is the length of the longest message whose checksum is looked for.
	MaxMessage = 2048

	starts = 12 // a checksum may leave out up to 11 bytes at the start
	tails  = 3  // and up to 2 bytes, such as an end mark, may follow it

	// A rule gains a vote for each bit that it predicts. It is used once it has
	// enough, which chance alone gives to hardly any.
	enoughVotes = 32
	// A search reads the message a few hundred times. The first ones are free, up
	// to firstCredit bytes of messages; later, one byte in searchShare is searched.
	firstCredit = 2048
	searchShare = 128
)

// A rule says how a checksum is computed and where it stands.
type rule struct {
	algorithm, start, tail uint8
	bigEndian              bool
}

// A Finder learns which rule a stream follows. Its zero value knows none, and it
// may be copied.
type Finder struct {
	votes [len(algorithms)][starts][tails][2]uint8
	best  rule
	found bool
	spent int // on searches, in 1/searchShare of a byte
}

// Place returns the offset and size of the checksum in a message of that
// length. The size is 0 if none is known.
func (f *Finder) Place(length int) (offset, size int) {
	size = algorithms[f.best.algorithm].size
	offset = length - int(f.best.tail) - size
	if !f.found || offset <= int(f.best.start) || length > MaxMessage {
		return 0, 0
	}
	return offset, size
}

// Predict returns the bytes of the checksum that follows body, with the first in
// the lowest bits. Earlier is a whole message of the same kind and length, and
// body must end at the offset that Place gave.
func (f *Finder) Predict(body, earlier []byte) uint32 {
	r, i := f.best, int(f.best.algorithm)
	a, end := &algorithms[i], len(body)
	now, before := finish(i, update(i, 0, body[r.start:])), finish(i, update(i, 0, earlier[r.start:end]))
	value := a.carry(now, before, read(earlier[end:][:a.size], r.bigEndian))
	if r.bigEndian {
		return bits.ReverseBytes32(value) >> (32 - 8*a.size)
	}
	return value
}

// Learn takes a message and an earlier one of the same kind and length.
func (f *Finder) Learn(message, earlier []byte) {
	f.spent = max(f.spent-len(message), 0)
	if f.spent > firstCredit*searchShare || bytes.Equal(message, earlier) {
		return
	}
	if offset, size := f.Place(len(message)); size > 0 && *f.votesOf(f.best) >= 4*enoughVotes &&
		f.Predict(message[:offset], earlier) == read(message[offset:][:size], false) {
		return
	}
	f.spent += max(len(message), starts) * searchShare
	for i := range algorithms {
		for start := range starts {
			f.try(i, start, message, earlier)
		}
	}
}

// try holds a vote on the rules with one algorithm and start.
func (f *Finder) try(i, start int, message, earlier []byte) {
	a := &algorithms[i]
	var now, before uint32
	done := start
	for tail := tails - 1; tail >= 0; tail-- {
		end := len(message) - tail - a.size
		if end <= start {
			continue
		}
		now, before = update(i, now, message[done:end]), update(i, before, earlier[done:end])
		done = end
		sumNow, sumBefore := finish(i, now), finish(i, before)
		for _, bigEndian := range []bool{false, true} {
			got, was := read(message[end:][:a.size], bigEndian), read(earlier[end:][:a.size], bigEndian)
			r := rule{uint8(i), uint8(start), uint8(tail), bigEndian}
			switch votes := f.votesOf(r); {
			case a.carry(sumNow, sumBefore, was) != got:
				*votes -= (*votes + 7) / 8
			case got != was: // any rule would predict a trailer that stays the same
				*votes = uint8(min(int(*votes)+8*a.size, 240))
				if *votes >= enoughVotes && (!f.found || *votes > *f.votesOf(f.best)) {
					f.best, f.found = r, true
				}
			}
		}
	}
}

func (f *Finder) votesOf(r rule) *uint8 {
	if r.bigEndian {
		return &f.votes[r.algorithm][r.start][r.tail][1]
	}
	return &f.votes[r.algorithm][r.start][r.tail][0]
}

func read(field []byte, bigEndian bool) (value uint32) {
	for i, b := range field {
		if bigEndian {
			value = value<<8 | uint32(b)
		} else {
			value |= uint32(b) << (8 * i)
		}
	}
	return value
}
