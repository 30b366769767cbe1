package datagram

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/bits"

	"github.com/occ/occ/internal/wire"
)

// A Mode says why a reply was sent.
type Mode int

// The modes of a reply.
const (
	Status Mode = iota // there is a gap, or a datagram asked
	Answer             // to a probe
	Broken             // the receiver cannot go on without a new anchor
)

// A Reply is what a receiver tells a sender that it knows.
type Reply struct {
	Mode  Mode
	Next  int64  // all the datagrams before this one have arrived
	Chain uint32 // of those; only Broken has room for more than its low byte
	Nonce byte   // of the probe, in an Answer

	// Runs are the lengths of runs of datagrams that are missing and held in turn.
	// The first is a missing one, Offset after Next. If there are any, the
	// datagram Next is missing too.
	Offset int64
	Runs   []int64
}

const (
	replyCheck = 2
	// maxRunBytes is what is left of MinSize for the runs, and an answer's nonce.
	maxRunBytes = MinSize - headerSize - 1 - replyCheck
	// A reply is recognised if it is this many turns of the modulus behind the sender, or ahead.
	turnsBehind, turnsAhead = 16, 2
)

// ErrReplyCheck is the error for a reply whose check fails.
var ErrReplyCheck = fmt.Errorf("%w: the reply fails its check: it is damaged, cut short, or meant for another sender or an earlier life of this one", wire.ErrDamaged)

// Matches reports whether the reply's Chain is that one, as far as the reply has it.
func (r *Reply) Matches(chain uint32) bool {
	return r.Chain == chain || r.Mode != Broken && byte(r.Chain) == byte(chain)
}

// gammaBits returns the length of a number's Elias gamma code.
func gammaBits(n int64) int { return 2*bits.Len64(uint64(n)) - 1 }

// Trim drops the runs that do not fit in a reply, and shortens the last one if it
// then fits. It reports whether all of them were kept whole.
func (r *Reply) Trim() bool {
	room := 8*maxRunBytes - gammaBits(r.Offset+1)
	if r.Mode == Answer {
		room -= 8
	}
	for i, run := range r.Runs {
		if gammaBits(run) > room {
			r.Runs = r.Runs[:i:i]
			if room > 0 {
				r.Runs = append(r.Runs, 1<<((room+1)/2)-1)
			}
			return false
		}
		room -= gammaBits(run)
	}
	return true
}

// EncodeReply returns a reply as it is sent, with as many of its runs as fit.
func (l Life) EncodeReply(r Reply) []byte {
	body := l.appendHeader(nil, r.Next, int(r.Mode))
	if r.Mode == Answer {
		body = append(body, r.Nonce)
	}
	if r.Mode == Broken {
		body = append(body, byte(r.Chain>>24), byte(r.Chain>>16), byte(r.Chain>>8))
	} else if r.Trim(); len(r.Runs) > 0 {
		var codes uint64 // from the top bit down
		used := 0
		for _, n := range append([]int64{r.Offset + 1}, r.Runs...) {
			used += gammaBits(n)
			codes |= uint64(n) << (64 - used)
		}
		body = binary.BigEndian.AppendUint64(body, codes)[:len(body)+(used+7)/8]
	}
	return key{forReply, l.ID, r.Next}.seal(replyCheck, append(body, byte(r.Chain)))
}

// ParseReply parses a reply, unless IsUnknown, for a sender that has numbered the
// datagrams before end.
func (l Life) ParseReply(reply []byte, end int64) (Reply, error) {
	if len(reply) < headerSize+1+replyCheck || len(reply) > MinSize || reply[0] >= firstType {
		return Reply{}, ErrReplyCheck
	}
	nearest, mode := l.parseHeader(reply, end+1-modulus)
	for i := range int64(1 + turnsBehind + turnsAhead) {
		next := nearest - i*modulus
		if i > turnsBehind {
			next = nearest + (i-turnsBehind)*modulus
		}
		if next < 0 {
			continue
		}
		if body, ok := (key{forReply, l.ID, next}).open(replyCheck, reply); ok {
			return parseReplyBody(Reply{Mode: Mode(mode), Next: next, Chain: uint32(body[len(body)-1])}, body[headerSize:len(body)-1])
		}
	}
	return Reply{}, ErrReplyCheck
}

func parseReplyBody(r Reply, body []byte) (Reply, error) {
	switch {
	case r.Mode == Broken && len(body) == 3:
		r.Chain |= uint32(body[0])<<24 | uint32(body[1])<<16 | uint32(body[2])<<8
		return r, nil
	case r.Mode == Answer && len(body) > 0:
		r.Nonce, body = body[0], body[1:]
	case r.Mode != Status:
		return Reply{}, ErrReplyCheck
	}
	var padded [8]byte
	copy(padded[:], body)
	var numbers []int64
	for codes, left := binary.BigEndian.Uint64(padded[:]), 8*len(body); codes != 0; {
		size := 2*bits.LeadingZeros64(codes) + 1
		if left -= size; left < 0 {
			return Reply{}, ErrReplyCheck
		}
		numbers, codes = append(numbers, int64(codes>>(64-size))), codes<<size
	}
	if len(numbers) > 0 {
		r.Offset, r.Runs = numbers[0]-1, numbers[1:]
	}
	return r, nil
}

// A receiver that does not know a datagram's life replies "unknown": a type, the
// two bytes that hold the datagram's number, three bytes of its hash, and a check.
const (
	typeUnknown  = firstType
	unknownHash  = 3
	unknownCheck = 1
	unknownSize  = 1 + headerSize + unknownHash + unknownCheck
)

// Unknown returns the reply to a datagram of an unknown life, which is no fragment.
func Unknown(datagram []byte) []byte {
	header := datagram[:headerSize]
	if datagram[0] == typeProbe {
		header = datagram[1 : 1+headerSize]
	} else if datagram[0] >= firstType {
		if l, d, err := ParseOpening(datagram); err == nil {
			header = l.appendHeader(nil, d.Number, modePlain)
		}
	}
	body := binary.BigEndian.AppendUint32(append([]byte{typeUnknown}, header...), digest(datagram))
	return key{purpose: forUnknown}.seal(unknownCheck, body[:unknownSize-unknownCheck])
}

// IsUnknown reports whether a reply is a sound one from Unknown.
func IsUnknown(reply []byte) bool {
	_, ok := key{purpose: forUnknown}.open(unknownCheck, reply)
	return ok && len(reply) == unknownSize && reply[0] == typeUnknown
}

// UnknownNumber returns the number, up to end, that such a reply echoes if it is
// about this life. Answers tells whether it is.
func (l Life) UnknownNumber(reply []byte, end int64) int64 {
	number, _ := l.parseHeader(reply[1:], end+1-modulus)
	return number
}

// Answers reports whether reply is the one that Unknown gives for a datagram.
func Answers(reply, datagram []byte) bool { return bytes.Equal(reply, Unknown(datagram)) }
