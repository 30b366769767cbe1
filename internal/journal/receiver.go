package journal

import (
	"maps"
	"slices"

	"github.com/occ/occ/internal/datagram"
)

const receiverMagic = "\x8fOCR"

// The types of a receiver's records.
const (
	recordPosition = 'P' // ends every write
	recordEarlier  = 'L'
	recordAnchor   = 'A'
	recordAccepted = 'D'
	recordHeld     = 'H'
	recordFragment = 'F'
	recordStray    = 'S'
)

// Receiver is all that a receiver must know after a restart.
type Receiver struct {
	Position
	// Earlier are the lives that the receiver has left, the most recent last.
	Earlier []Position
	// Anchors are the last ones of a one-way life, in order.
	Anchors []Anchor
	// Epoch is the datagrams before Next, from the last opening on.
	Epoch []*datagram.Data
	// Held are those from Next on that have arrived, by number.
	Held map[int64]*datagram.Data
	// Pool has the fragments of incomplete datagrams.
	Pool datagram.Pool
	// Strays came before the anchor that tells their life, so they are unchecked.
	Strays [][]byte
}

// An Anchor is what is remembered of one, to tell a copy from another of its number.
type Anchor struct {
	Number int64
	Digest uint32
}

func (a *Anchor) code(c *codec) {
	c.number(&a.Number)
	c.word(&a.Digest)
}

// A Position is how far a receiver has come in a life of its sender.
type Position struct {
	Life      datagram.Life // whose Check is 0 until an anchor has arrived
	Next      int64         // the datagram that is needed
	Chain     uint32        // of the datagrams before it
	RunChain  uint32        // of those up to the end of the last whole run
	Reported  int64         // the gaps before this datagram have been in a reply
	Decoded   int64         // the messages before the next run
	Broken    bool          // two datagrams had one number, so nothing is decoded until an anchor
	Knocks    int           // in an earlier life: its new anchors since the current life was heard
	Delivered int64         // the messages that have been handed over or given up
}

func (p *Position) code(c *codec) {
	c.life(&p.Life)
	c.number(&p.Next)
	c.word(&p.Chain)
	c.word(&p.RunChain)
	c.number(&p.Reported)
	c.number(&p.Decoded)
	c.flag(&p.Broken)
	c.small(&p.Knocks)
	c.number(&p.Delivered)
}

// Position records a receiver's position, and so drops what was held before it.
func (c *Changes) Position(p Position) { p.code(c.begin(recordPosition)) }

// Accepted records the next datagram of the epoch.
func (c *Changes) Accepted(d *datagram.Data) { c.begin(recordAccepted).datagram(d) }

// Held records a datagram that has come early.
func (c *Changes) Held(d *datagram.Data) { c.begin(recordHeld).datagram(d) }

// Fragment records a fragment.
func (c *Changes) Fragment(fragment []byte) { c.begin(recordFragment).bytes(&fragment) }

// Stray records a datagram of an unknown life.
func (c *Changes) Stray(stray []byte) { c.begin(recordStray).bytes(&stray) }

// Snapshot returns the whole state.
func (r *Receiver) Snapshot() []byte {
	c := Changes{start(receiverMagic)}
	for _, p := range r.Earlier {
		p.code(c.begin(recordEarlier))
	}
	for _, a := range r.Anchors {
		a.code(c.begin(recordAnchor))
	}
	for _, d := range r.Epoch {
		c.Accepted(d)
	}
	for _, number := range slices.Sorted(maps.Keys(r.Held)) {
		c.Held(r.Held[number])
	}
	for _, fragment := range r.Pool.Fragments() {
		c.Fragment(fragment)
	}
	for _, stray := range r.Strays {
		c.Stray(stray)
	}
	c.Position(r.Position)
	return c.Take()
}

// NewReceiver returns the state of a receiver that has seen nothing.
func NewReceiver() *Receiver { return &Receiver{Held: map[int64]*datagram.Data{}} }

// LoadReceiver parses a snapshot and the changes that were appended to it.
func LoadReceiver(state []byte) (*Receiver, error) {
	c, err := open(receiverMagic, state)
	if err != nil {
		return nil, err
	}
	r, last := NewReceiver(), byte(0)
	for recordType, ok := c.next(); ok; recordType, ok = c.next() {
		r.read(c, recordType)
		last = recordType
	}
	if c.failed || last != recordPosition || !r.isSound() {
		return nil, errDamaged
	}
	maps.DeleteFunc(r.Held, func(number int64, _ *datagram.Data) bool { return number < r.Next })
	return r, nil
}

func (r *Receiver) read(c *codec, recordType byte) {
	switch recordType {
	case recordPosition:
		r.code(c)
	case recordEarlier:
		var p Position
		p.code(c)
		r.Earlier, c.failed = append(r.Earlier, p), c.failed || p.Life.Check == 0
	case recordAnchor:
		r.Anchors = append(r.Anchors, Anchor{})
		r.Anchors[len(r.Anchors)-1].code(c)
	case recordAccepted, recordHeld:
		d := new(datagram.Data)
		if c.datagram(d); recordType == recordHeld {
			r.Held[d.Number] = d
		} else {
			r.Epoch = append(r.Epoch, d)
		}
	case recordFragment:
		var fragment []byte
		c.bytes(&fragment)
		_, _ = r.Pool.Add(fragment) // what it completed or spoiled was dealt with when it arrived
	case recordStray:
		var stray []byte
		c.bytes(&stray)
		_, err := datagram.KindOf(stray)
		r.Strays, c.failed = append(r.Strays, stray), c.failed || err != nil
	default:
		c.failed = true
	}
}

func (r *Receiver) isSound() bool {
	for i, d := range r.Epoch {
		if d.Number != r.Next-int64(len(r.Epoch)-i) || (i == 0) != (d.Opening != nil) {
			return false
		}
	}
	return r.Life.Check > 0 || len(r.Epoch)+len(r.Held) == 0
}
