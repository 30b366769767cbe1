package journal

import (
	"slices"

	"github.com/occ/occ/internal/datagram"
	"github.com/occ/occ/internal/wire"
)

const senderMagic = "\x8fOCS"

// The types of a sender's records.
const (
	recordProgress = 'P' // ends every write
	recordSealed   = 'D'
	recordMessage  = 'M'
	recordEdit     = 'E'
	recordRules    = 'R'
	recordAccount  = 'B'
)

// Sender is all that a sender must know after a restart.
type Sender struct {
	Progress
	// Datagrams are those up to End, from the opening of the oldest epoch that is
	// either the current one or not wholly confirmed.
	Datagrams []Sealed
	// Waiting are the messages after the first SealedMessages.
	Waiting []Message
	// Rules are the states of the rules of loss after the last Edited message.
	Rules [][]byte
	// Account is that of the budget.
	Account Account
}

// Progress is a sender's counters. Those of datagrams are in rising order.
type Progress struct {
	Life      datagram.Life
	Anchor    int64 // the number of the datagram that is, or will be, the last anchor
	Confirmed int64 // the datagrams before this have arrived
	Sent      int64 // those before this have been sent at least once
	End       int64 // the number of the next one to be sealed

	ConfirmedMessages, SealedMessages int64
	MidLine                           bool // the last message was sent exact, and had no line break at its end
}

// A Sealed datagram has its final contents.
type Sealed struct {
	datagram.Data
	Messages int64  // in all the runs that have ended with or before it
	Symbols  int    // in the run that ends with it
	Chain    uint32 // see datagram.Chain
}

// A Message has been accepted, and is not yet in a datagram.
type Message struct {
	Data     []byte
	Accepted int64 // in nanoseconds of Unix time
	Exact    bool
	Edited   bool // the rules of loss have been applied
}

// An Account is what a sender knows of its budget.
type Account struct {
	Credit float64 // bytes earned and not spent; below zero within the burst
	Spent  float64 // in all
	Uptime int64   // of the machine when the credit was last updated, in nanoseconds
	// Recent messages, and what was earned meanwhile.
	Messages, Earned float64

	Rung    int     // on the ladder of tolerances
	InBlock int     // messages since the rung was last chosen; 0 before the first
	Used    float64 // what the messages before those have cost in all
	Cost    float64 // of a recent message at this rung
	Blocks  int     // that Cost is the average of
}

func (p *Progress) code(c *codec) {
	c.life(&p.Life)
	c.flag(&p.MidLine)
	for _, n := range []*int64{&p.Anchor, &p.Confirmed, &p.Sent, &p.End, &p.ConfirmedMessages, &p.SealedMessages} {
		c.number(n)
	}
}

func (d *Sealed) code(c *codec) {
	c.datagram(&d.Data)
	c.number(&d.Messages)
	c.small(&d.Symbols)
	c.word(&d.Chain)
}

func (m *Message) code(c *codec) {
	c.signed(&m.Accepted)
	c.flag(&m.Exact)
	c.flag(&m.Edited)
	c.bytes(&m.Data)
	c.failed = c.failed || len(m.Data) > wire.MaxMessage
}

func (a *Account) code(c *codec) {
	c.real(&a.Credit)
	c.real(&a.Spent)
	c.number(&a.Uptime)
	c.real(&a.Messages)
	c.real(&a.Earned)
	c.small(&a.Rung)
	c.small(&a.InBlock)
	c.real(&a.Used)
	c.real(&a.Cost)
	c.small(&a.Blocks)
}

func (c *codec) rules(states *[][]byte) {
	if n := c.length(len(*states)); c.reading {
		*states = make([][]byte, n)
	}
	for i := range *states {
		c.bytes(&(*states)[i])
	}
}

// Progress records a sender's counters, and so drops the messages that have been sealed.
func (c *Changes) Progress(p Progress) { p.code(c.begin(recordProgress)) }

// Sealed records a new datagram.
func (c *Changes) Sealed(d Sealed) { d.code(c.begin(recordSealed)) }

// Message records a new message.
func (c *Changes) Message(m Message) { m.code(c.begin(recordMessage)) }

// Edit records what the rules made of the waiting message that has index messages before it.
func (c *Changes) Edit(index int64, m Message) {
	c.begin(recordEdit).number(&index)
	m.code(&c.codec)
}

// Rules records the states of the rules.
func (c *Changes) Rules(states [][]byte) { c.begin(recordRules).rules(&states) }

// Account records the account of the budget.
func (c *Changes) Account(a Account) { a.code(c.begin(recordAccount)) }

// Snapshot returns the whole state.
func (s *Sender) Snapshot() []byte {
	c := Changes{start(senderMagic)}
	c.Progress(s.Progress)
	for _, d := range s.Datagrams {
		c.Sealed(d)
	}
	for _, m := range s.Waiting {
		c.Message(m)
	}
	c.Rules(s.Rules)
	c.Account(s.Account)
	c.Progress(s.Progress)
	return c.Take()
}

// LoadSender parses a snapshot and the changes that were appended to it.
func LoadSender(state []byte) (*Sender, error) {
	c, err := open(senderMagic, state)
	if err != nil {
		return nil, err
	}
	s, last := new(Sender), byte(0)
	for recordType, ok := c.next(); ok; recordType, ok = c.next() {
		s.read(c, recordType, last == 0)
		last = recordType
	}
	if c.failed || last != recordProgress || !s.isSound() {
		return nil, errDamaged
	}
	s.Trim()
	return s, nil
}

func (s *Sender) read(c *codec, recordType byte, isFirst bool) {
	switch recordType {
	case recordProgress:
		before := s.SealedMessages
		s.code(c)
		if sealed := s.SealedMessages - before; sealed >= 0 && sealed <= int64(len(s.Waiting)) {
			s.Waiting = s.Waiting[sealed:]
		} else if !isFirst {
			c.failed = true
		}
	case recordSealed:
		s.Datagrams = append(s.Datagrams, Sealed{})
		s.Datagrams[len(s.Datagrams)-1].code(c)
	case recordMessage:
		s.Waiting = append(s.Waiting, Message{})
		s.Waiting[len(s.Waiting)-1].code(c)
	case recordEdit:
		var index int64
		c.number(&index)
		if index -= s.SealedMessages; index >= 0 && index < int64(len(s.Waiting)) {
			s.Waiting[index].code(c)
		} else {
			c.failed = true
		}
	case recordRules:
		c.rules(&s.Rules)
	case recordAccount:
		s.Account.code(c)
	default:
		c.failed = true
	}
}

func (s *Sender) isSound() bool {
	first := s.First()
	for i, d := range s.Datagrams {
		if d.Number != first+int64(i) || i == 0 && d.Opening == nil || d.Number == s.End-1 && (d.Continues || d.Messages != s.SealedMessages) {
			return false
		}
	}
	return s.Life.Check > 0 && s.ConfirmedMessages <= s.SealedMessages &&
		slices.IsSorted([]int64{s.Anchor, first, s.Confirmed, s.Sent, s.End})
}

// First returns the number of the first of the Datagrams.
func (s *Sender) First() int64 { return s.End - int64(len(s.Datagrams)) }

// At returns the datagram of a number from First up to End.
func (s *Sender) At(number int64) *Sealed { return &s.Datagrams[number-s.First()] }

// Trim drops the epochs that are wholly confirmed, except for the current one.
func (s *Sender) Trim() {
	for i := min(s.Confirmed, s.End-1) - s.First(); i > 0; i-- {
		if s.Datagrams[i].Opening != nil {
			s.Datagrams = slices.Clone(s.Datagrams[i:])
			return
		}
	}
}
