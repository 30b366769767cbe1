package datagram

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"github.com/occ/occ/internal/wire"
)

// An Opening is what the first datagram of an epoch says besides its payload. It
// needs no earlier datagram to be understood.
type Opening struct {
	// Anchor lets a receiver start here, and give up any earlier datagram.
	Anchor bool
	// First is the number of messages before the epoch.
	First int64
	// Skip is how many of the epoch's messages were delivered to a receiver that
	// has since lost its state. The model learns them, but they are not handed over.
	Skip int64
	// Header is the model and its settings, from wire.Header.EncodeEpoch.
	Header []byte
}

// The flags in an opening's first byte.
const (
	openingAnchor = 1 << iota
	openingAsk
	openingContinues
)

// The fields of its second byte. The other bits are for later versions.
const (
	openingCheck  = 0x03 // the life's Check, less one
	openingOneWay = 0x04
	openingSkip   = 0x08
	openingKnown  = openingCheck | openingOneWay | openingSkip
)

const (
	// minOpeningCheck is longer than the shortest check of data, because a wrong
	// opening that passed would make the receiver leave the sender that it knows.
	minOpeningCheck = 2
	// maxNumber bounds the numbers of datagrams and messages, so that no sum of them overflows.
	maxNumber = 1 << 56
)

func flagIf(set bool, flag byte) byte {
	if set {
		return flag
	}
	return 0
}

func (l Life) encodeOpening(d *Data, ask bool) []byte {
	o := d.Opening
	body := []byte{
		typeOpening | flagIf(o.Anchor, openingAnchor) | flagIf(ask && !d.Continues, openingAsk) | flagIf(d.Continues, openingContinues),
		byte(l.Check-1) | flagIf(l.OneWay, openingOneWay) | flagIf(o.Skip > 0, openingSkip),
	}
	body = binary.BigEndian.AppendUint32(body, l.ID)
	body = binary.AppendUvarint(body, uint64(d.Number))
	body = binary.AppendUvarint(body, uint64(o.First))
	if o.Skip > 0 {
		body = binary.AppendUvarint(body, uint64(o.Skip))
	}
	body = append(append(body, o.Header...), d.Payload...)
	return key{purpose: forOpening}.seal(max(l.Check, minOpeningCheck), body)
}

// ParseOpening parses a datagram of KindOpening.
func ParseOpening(datagram []byte) (Life, *Data, error) {
	kind, flags := datagram[0], datagram[1]
	l := Life{Check: int(flags&openingCheck) + 1, OneWay: flags&openingOneWay != 0}
	body, ok := key{purpose: forOpening}.open(max(l.Check, minOpeningCheck), datagram)
	const fixedSize = 6 // the type, the flags and the life
	if !ok || len(body) < fixedSize {
		return Life{}, nil, ErrCheck
	}
	if flags&^openingKnown != 0 {
		return Life{}, nil, fmt.Errorf("%w: a newer version made the datagram, with the flags %#02x", wire.ErrVersion, flags)
	}
	l.ID, body = binary.BigEndian.Uint32(body[2:]), body[fixedSize:]

	o := &Opening{Anchor: kind&openingAnchor != 0}
	d := &Data{Opening: o, Continues: kind&openingContinues != 0}
	numbers := []*int64{&d.Number, &o.First}
	if flags&openingSkip != 0 {
		numbers = append(numbers, &o.Skip)
	}
	for _, number := range numbers {
		value, size := binary.Uvarint(body)
		if size <= 0 || value > maxNumber {
			return Life{}, nil, ErrCheck
		}
		*number, body = int64(value), body[size:]
	}
	_, size, err := wire.ReadEpochHeader(body)
	if err != nil {
		return Life{}, nil, err
	}
	o.Header, d.Payload = bytes.Clone(body[:size]), bytes.Clone(body[size:])
	return l, d, nil
}
