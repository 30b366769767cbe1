// Package journal lays out the saved state of the uplink's sender and receiver.
// A state is a snapshot followed by the changes since, all as records.
// docs/format.md describes them.
//
// All of it is format: state that a release wrote must open in every later one.
package journal

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"

	"github.com/occ/occ/internal/datagram"
	"github.com/occ/occ/internal/wire"
)

// version follows the magic bytes at the start of a state.
const version = 1

// MaxNumber bounds every saved integer, so that no sum of a few overflows.
const MaxNumber = 1 << 60

var errDamaged = fmt.Errorf("%w: the saved state is malformed", wire.ErrDamaged)

// A codec writes or reads the fields of records. Each record has one function
// that names its fields for both directions, so the two cannot disagree.
type codec struct {
	data    []byte // written so far, or left to read
	reading bool
	failed  bool
}

// start returns a codec that has written the start of a state.
func start(magic string) codec { return codec{data: append([]byte(magic), version)} }

// open returns a codec that reads the records of a state.
func open(magic string, state []byte) (*codec, error) {
	rest, ok := bytes.CutPrefix(state, []byte(magic))
	switch {
	case !ok || len(rest) < 2 || rest[0] == 0:
		return nil, errDamaged
	case rest[0] > version:
		return nil, fmt.Errorf("%w: the saved state is of version %d, and this library reads up to %d", wire.ErrVersion, rest[0], version)
	}
	return &codec{data: rest[1:], reading: true}, nil
}

// begin writes the type of a record, and returns the codec for its fields.
func (c *codec) begin(recordType byte) *codec {
	c.data = append(c.data, recordType)
	return c
}

// next reads the type of the next record, if there is one.
func (c *codec) next() (recordType byte, ok bool) {
	if c.failed || len(c.data) == 0 {
		return 0, false
	}
	recordType, c.data = c.data[0], c.data[1:]
	return recordType, true
}

// unsigned codes a number up to limit.
func (c *codec) unsigned(value, limit uint64) uint64 {
	if !c.reading {
		c.data = binary.AppendUvarint(c.data, value)
		return value
	}
	value, size := binary.Uvarint(c.data)
	if size <= 0 || value > limit {
		c.failed = true
		return 0
	}
	c.data = c.data[size:]
	return value
}

func (c *codec) number(n *int64) { *n = int64(c.unsigned(uint64(*n), MaxNumber)) }
func (c *codec) signed(n *int64) { *n = int64(c.unsigned(uint64(*n), math.MaxUint64)) }
func (c *codec) word(n *uint32)  { *n = uint32(c.unsigned(uint64(*n), math.MaxUint32)) }
func (c *codec) small(n *int)    { *n = int(c.unsigned(uint64(*n), math.MaxInt32)) }
func (c *codec) real(x *float64) {
	*x = math.Float64frombits(c.unsigned(math.Float64bits(*x), math.MaxUint64))
	c.failed = c.failed || math.IsNaN(*x) || math.IsInf(*x, 0)
}

func (c *codec) flag(set *bool) {
	var value uint64
	if *set {
		value = 1
	}
	*set = c.unsigned(value, 1) == 1
}

// length codes the number of items that follow, each of at least a byte.
func (c *codec) length(n int) int {
	value := c.unsigned(uint64(n), math.MaxInt32)
	if c.reading && value > uint64(len(c.data)) {
		c.failed = true
		return 0
	}
	return int(value)
}

func (c *codec) bytes(b *[]byte) {
	n := c.length(len(*b))
	if c.reading {
		*b, c.data = bytes.Clone(c.data[:n]), c.data[n:]
	} else {
		c.data = append(c.data, *b...)
	}
}

func (c *codec) life(l *datagram.Life) {
	c.word(&l.ID)
	c.small(&l.Check)
	c.flag(&l.OneWay)
	c.failed = c.failed || l.Check > datagram.MaxCheck
}

func (c *codec) datagram(d *datagram.Data) {
	c.number(&d.Number)
	c.flag(&d.Continues)
	c.bytes(&d.Payload)
	opens := d.Opening != nil
	if c.flag(&opens); !opens {
		return
	}
	if c.reading {
		d.Opening = new(datagram.Opening)
	}
	c.flag(&d.Opening.Anchor)
	c.number(&d.Opening.First)
	c.number(&d.Opening.Skip)
	c.bytes(&d.Opening.Header)
}

// Changes collects the records to append to a state. Its zero value is empty.
type Changes struct{ codec }

// Take returns the records, and empties c.
func (c *Changes) Take() []byte {
	data := c.data
	c.data = nil
	return data
}

// IsEmpty reports whether there are no records.
func (c *Changes) IsEmpty() bool { return len(c.data) == 0 }
