package uplink

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/datagram"
	"github.com/occ/occ/internal/journal"
)

// ErrBacklog means that a sender holds as much as [Config.MaxBacklog] allows. It
// accepts messages again once datagrams have been sent and confirmed.
var ErrBacklog = errors.New("occ: the backlog is full")

// itemCost is what a message or datagram counts for in the backlog besides its
// bytes, so that empty messages fill it too.
const itemCost = 16

// A Sender turns messages into datagrams. It is safe for concurrent use.
//
// Give it messages with [Sender.Send], and replies with [Sender.HandleReply].
// After either, and at its [Sender.Deadline], call [Sender.Next] until that gives
// no more datagrams. If a confirmation is overdue, call [Sender.Ask].
type Sender struct {
	mu     sync.Mutex
	config Config
	wake   chan struct{} // signalled when Next may have something new
	closed bool

	state   *journal.Sender
	saver   saver
	saved   journal.Progress // as last saved
	backlog int

	coder   epochCoder
	rules   ruleSet
	flushed int64 // the messages up to this number do not wait

	ledger ledger
	out    outbox
	stats  SenderStats

	// These are for Run.
	done       chan struct{} // closed by Close
	watch      runWatch
	madeUpName string
}

// NewSender returns a Sender that goes on from its state in the Store, if there
// is one. The caller must close it.
func NewSender(c Config) (*Sender, error) {
	s := &Sender{config: c, wake: make(chan struct{}, 1), done: make(chan struct{})}
	policy, err := c.policy()
	if err != nil {
		return nil, err
	}
	if err := s.coder.init(&c, policy); err != nil {
		return nil, err
	}
	saved, err := s.saver.open(c.Store, "sender/"+c.Name)
	if err != nil {
		return nil, err
	}
	if err := s.resume(saved); err != nil {
		return nil, errors.Join(err, s.coder.stop(), s.saver.close())
	}
	return s, nil
}

func (s *Sender) resume(saved []byte) (err error) {
	life := datagram.Life{Check: s.config.checkSize(), OneWay: s.config.OneWay > 0}
	if len(saved) == 0 {
		life.ID, err = s.drawLife()
		s.state = &journal.Sender{Progress: journal.Progress{Life: life}}
	} else {
		s.state, err = journal.LoadSender(saved)
	}
	if err != nil {
		return err
	}
	s.saved, s.out = s.state.Progress, newOutbox(s.state)
	s.ledger = newLedger(s.config.Budget, &s.state.Account)
	s.countBacklog()
	if err := s.rules.resume(s.config.Loss, s.state.Rules); err != nil {
		return err
	}
	if s.config.Check == 0 { // Run may have lengthened it
		life.Check = s.state.Life.Check
	}
	if life.ID = s.state.Life.ID; life != s.state.Life { // only an anchor can tell the receiver
		return s.restart(life)
	}
	return nil
}

func (s *Sender) drawLife() (uint32, error) {
	var id [4]byte
	if _, err := io.ReadFull(cmp.Or(s.config.Rand, rand.Reader), id[:]); err != nil {
		return 0, fmt.Errorf("occ: no random number for the sender's life: %w", err)
	}
	return binary.BigEndian.Uint32(id[:]), nil
}

func (s *Sender) countBacklog() {
	s.backlog = 0
	for _, m := range s.state.Waiting {
		s.backlog += len(m.Data) + itemCost
	}
	for number := s.state.Confirmed; number < s.state.End; number++ {
		s.backlog += len(s.state.At(number).Payload) + itemCost
	}
}

// Send accepts messages of any bytes, each up to [MaxMessage] long, and copies
// them. It accepts either all of them or none. Once it has returned nil they are
// in the Store, which it writes to once.
func (s *Sender) Send(now time.Time, messages ...[]byte) error { return s.send(now, messages, false) }

// SendExact is like Send, but nothing in these messages is rewritten or guessed.
// If the last one has no line break, the next message is exact too, since it may
// be the rest of that line.
func (s *Sender) SendExact(now time.Time, messages ...[]byte) error {
	return s.send(now, messages, true)
}

func (s *Sender) send(now time.Time, messages [][]byte, exact bool) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return errClosed
	}
	var size int64
	for _, m := range messages {
		if len(m) > MaxMessage {
			return fmt.Errorf("%w: the message has %d bytes, and the limit is %d", occ.ErrTooLarge, len(m), MaxMessage)
		}
		size += int64(len(m))
	}
	cost, limit := size+itemCost*int64(len(messages)), s.config.backlogLimit()
	if cost > int64(limit) {
		return fmt.Errorf("%w: the messages take %d bytes, and the whole backlog holds %d", occ.ErrTooLarge, cost, limit)
	}
	if int64(s.backlog)+cost > int64(limit) {
		return s.refuse(limit)
	}

	s.ledger.tick(now)
	before, account, midLine := len(s.state.Waiting), s.state.Account, s.state.MidLine
	isLossless := s.config.Alpha == 0 && len(s.config.Loss) == 0 // whatever a later run is set to
	s.ledger.accept(len(messages))
	for _, data := range messages {
		m := journal.Message{Data: bytes.Clone(data), Accepted: now.UnixNano(), Exact: exact || isLossless || s.state.MidLine}
		s.state.MidLine = exact && !bytes.HasSuffix(data, []byte("\n"))
		s.state.Waiting = append(s.state.Waiting, m)
		s.saver.Message(m)
	}
	if err := s.save(); err != nil {
		s.state.Waiting, s.state.Account, s.state.MidLine = s.state.Waiting[:before], account, midLine
		return err
	}
	s.backlog += int(cost)
	s.stats.Messages += int64(len(messages))
	s.stats.Bytes += size
	s.signal()
	return nil
}

// refuse returns the error for a full backlog. It asks for a reply, once, since
// only that can free what is in flight.
func (s *Sender) refuse(limit int) error {
	if !s.out.askedFull && s.out.sent > s.state.Confirmed {
		s.out.asked, s.out.askedFull = true, true
		s.signal()
	}
	err := fmt.Errorf("%w: it holds %d of at most %d bytes", ErrBacklog, s.backlog, limit)
	if s.ledger.short > 0 && s.ledger.Per == 0 {
		return fmt.Errorf("%w, and only a larger budget can send them, since a message that is refused earns nothing", err)
	}
	return err
}

// save brings the Store up to date.
func (s *Sender) save() error {
	if account := s.state.Account; account != s.ledger.saved {
		s.recordEdits() // the account has counted them
		s.saver.Account(account)
		s.ledger.saved = account
	}
	if !s.saver.hasChanges() && s.state.Progress == s.saved {
		return nil
	}
	s.recordEdits()
	s.saver.Progress(s.state.Progress)
	s.saved = s.state.Progress
	return s.saver.save(s.state.Snapshot)
}

func (s *Sender) signal() { offer(s.wake, struct{}{}) }

// accepted returns the number of the last message.
func (s *Sender) accepted() int64 { return s.state.SealedMessages + int64(len(s.state.Waiting)) }

// Flush makes Next send the messages accepted so far, without waiting for their
// datagram to fill.
func (s *Sender) Flush() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.flushed = s.accepted()
	s.signal()
}

// Ask makes Next request a reply if a datagram is unconfirmed. The request is free
// if a new datagram is due, and else takes one of 8 bytes. The reply says what to
// retransmit, so call Ask whenever a confirmation is overdue.
func (s *Sender) Ask() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.out.asked = true
	s.signal()
}

// Confirm takes the caller's word that all the datagrams sent so far have
// arrived. It is for a link that delivers every datagram or fails, such as a
// pipe. If one is missing after all, the receiver cannot go on until its replies
// reach the sender, and then reports the messages that were given up.
func (s *Sender) Confirm() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return errClosed
	}
	s.confirm(s.out.whollySent())
	s.signal()
	return s.save()
}

// Close saves what it must, and releases the state. It sends nothing: messages
// that wait stay in the Store for the next Sender, and are lost if there is none.
func (s *Sender) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil
	}
	s.closed = true
	close(s.done)
	s.markSent()
	s.signal()
	return errors.Join(s.save(), s.coder.stop(), s.saver.close())
}
