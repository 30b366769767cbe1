// Package datagram lays out the datagrams and replies of the uplink.
// docs/format.md describes them.
//
// All of it is format: a change here can break a device in the field.
package datagram

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"github.com/occ/occ/internal/wire"
)

const (
	// MinSize is the smallest size that a link must carry, as LoRaWAN does at its slowest.
	MinSize = 11
	// MaxSize is the size of the largest datagram. Beyond it, the overhead no longer matters.
	MaxSize = 4096
	// MaxCheck is the size of the longest check, in bytes.
	MaxCheck = 4
	// Window is how many datagrams may be unconfirmed.
	Window = 8192

	// A header of two bytes holds a number modulo modulus, and one of three
	// modes. That leaves the first bytes from firstType up for other kinds.
	headerSize = 2
	modes      = 3
	firstType  = 0xf0
	modulus    = firstType << 8 / modes
)

// The modes of a data datagram.
const (
	modePlain = iota
	modeAsk
	modeContinues
)

// The first bytes of the kinds other than data. An opening has eight of them.
const (
	typeOpening  = firstType
	typeProbe    = 0xf8
	typeFragment = 0xf9
)

// A Kind is a kind of datagram.
type Kind int

// The kinds of datagram.
const (
	KindData Kind = iota
	KindOpening
	KindProbe
	KindFragment
)

// ErrCheck is the error for a datagram whose check fails.
var ErrCheck = fmt.Errorf("%w: the datagram fails its check: it is damaged, cut short or foreign, or its sender's first datagram has not arrived", wire.ErrDamaged)

// KindOf returns the kind that a datagram claims to be.
func KindOf(datagram []byte) (Kind, error) {
	switch size := len(datagram); {
	case size <= headerSize+1:
		return 0, fmt.Errorf("%w: the datagram is cut short: it has only %d bytes", wire.ErrDamaged, size)
	case size > MaxSize:
		return 0, fmt.Errorf("%w: the datagram has %d bytes, and a sender makes none over %d", wire.ErrDamaged, size, MaxSize)
	case datagram[0] < firstType:
		return KindData, nil
	case datagram[0] < typeProbe:
		return KindOpening, nil
	case datagram[0] == typeProbe:
		return KindProbe, nil
	case datagram[0] == typeFragment:
		return KindFragment, nil
	}
	return 0, fmt.Errorf("%w: the datagram is of no known kind: it is damaged, foreign, or from a newer version", wire.ErrDamaged)
}

// A Life is a sender from the creation of its state until that is lost.
type Life struct {
	ID     uint32 // drawn at random
	Check  int    // the size of a data datagram's check, in bytes
	OneWay bool
}

// Data is a numbered datagram. It holds a run of the range coder, or a part of one.
type Data struct {
	Number    int64
	Opening   *Opening // set in the first datagram of an epoch
	Payload   []byte
	Continues bool // the run goes on in the next datagram
}

// Equal reports whether two datagrams of one number hold the same.
func (d *Data) Equal(other *Data) bool {
	return d.Continues == other.Continues && (d.Opening == nil) == (other.Opening == nil) && bytes.Equal(d.Payload, other.Payload)
}

// appendHeader appends a number and a mode. The life offsets the number, so that
// the datagrams of an earlier life are rarely in the window.
func (l Life) appendHeader(dst []byte, number int64, mode int) []byte {
	return binary.BigEndian.AppendUint16(dst, uint16((number+int64(l.ID))%modulus*modes+int64(mode)))
}

// parseHeader returns the lowest number from lowest on that a header can stand for.
func (l Life) parseHeader(header []byte, lowest int64) (number int64, mode int) {
	value := int64(binary.BigEndian.Uint16(header))
	offset := (value/modes - int64(l.ID) - lowest) % modulus
	return lowest + (offset+modulus)%modulus, int(value % modes)
}

// Encode returns a datagram as it is sent. Ask requests a reply, which a datagram
// that continues cannot do.
func (l Life) Encode(d *Data, ask bool) []byte {
	if d.Opening != nil {
		return l.encodeOpening(d, ask)
	}
	mode := modePlain
	if d.Continues {
		mode = modeContinues
	} else if ask {
		mode = modeAsk
	}
	body := l.appendHeader(make([]byte, 0, headerSize+len(d.Payload)+l.Check), d.Number, mode)
	return key{forData, l.ID, d.Number}.seal(l.Check, append(body, d.Payload...))
}

// Overhead returns the bytes that a data datagram takes besides its payload.
func (l Life) Overhead() int { return headerSize + l.Check }

// ParseData parses a datagram of KindData for a receiver that needs the number
// next. It returns nil unless the datagram is of this life.
func (l Life) ParseData(datagram []byte, next int64) *Data {
	number, mode := l.parseHeader(datagram, next+Window-modulus)
	body, ok := key{forData, l.ID, number}.open(l.Check, datagram)
	if !ok || number < 0 || len(body) <= headerSize {
		return nil
	}
	return &Data{Number: number, Payload: bytes.Clone(body[headerSize:]), Continues: mode == modeContinues}
}

// Asks reports whether a datagram requests a reply. It needs no life.
func Asks(datagram []byte) bool {
	if datagram[0] < firstType {
		return binary.BigEndian.Uint16(datagram)%modes == modeAsk
	}
	return datagram[0] == typeProbe || datagram[0] < typeProbe && datagram[0]&openingAsk != 0
}
