package uplink

import (
	"fmt"
	"math"
	"time"

	"github.com/occ/occ/internal/datagram"
	"github.com/occ/occ/internal/journal"
)

// A Budget limits the bytes that a sender gives out. Up to any moment they are at
// most what has been earned so far, plus Burst. Retransmissions and probes count.
// Messages that the budget does not pay for yet wait in the backlog.
//
// The tolerances of a [loss.Within] rule become the most that may be lost: the
// sender uses the finest that the budget pays for, or none at all.
type Budget struct {
	// Bytes are earned evenly in each period Per, or with each message if Per is 0.
	//
	// Time is measured between the times that the sender is given. Those of
	// time.Now have a monotonic reading, so setting the clock earns nothing.
	Bytes float64
	Per   time.Duration
	// Burst is how far the sender may run ahead. The default is one datagram, and
	// its reply if there is an Overhead.
	Burst int
	// Overhead is what a datagram costs besides its length, such as the 28 bytes
	// of IPv4 and UDP. If it is above 0, replies are charged too.
	Overhead int
	// Uptime returns how long the machine has been running, and is called once by
	// NewSender. It lets a sender earn for the time since its last run, which the
	// clock cannot be trusted to tell. If it is nil, that time earns nothing.
	Uptime func() time.Duration
}

func (b *Budget) check() error {
	switch {
	case b == nil:
		return nil
	case !(b.Bytes > 0) || math.IsInf(b.Bytes, 0):
		return fmt.Errorf("occ: the budget is %v bytes, must be a number above 0", b.Bytes)
	case b.Per < 0 || b.Burst < 0 || b.Overhead < 0:
		return fmt.Errorf("occ: no field of a budget may be negative: Per is %v, Burst %d, Overhead %d", b.Per, b.Burst, b.Overhead)
	}
	return nil
}

const (
	// Credit that is not spent is kept up to one period's bytes, so that a year of
	// silence cannot be spent in a day. A short period keeps this much, which the ladder needs to work with.
	leastCreditCap = 64 << 10
	// maxCredit keeps sums finite and exact to a fraction of a byte.
	maxCredit = 1 << 46
	// earningsWindow is about how many messages the earnings of a message are averaged over.
	earningsWindow = 400
)

// A ledger holds a sender to its budget. Without one, it allows everything.
type ledger struct {
	Budget
	account *journal.Account
	saved   journal.Account

	clock    time.Time // the latest time seen
	size     int       // of a datagram, as last given
	prepaid  int       // replies that were charged when they were asked for
	short    float64   // the credit that is lacking for the next datagram
	draining bool
}

func newLedger(b *Budget, account *journal.Account) ledger {
	l := ledger{account: account, saved: *account}
	if b == nil {
		return l
	}
	l.Budget = *b
	var uptime time.Duration
	if b.Uptime != nil {
		uptime = min(max(b.Uptime(), 0), journal.MaxNumber)
	}
	// An uptime below the saved one shows a reboot, which was at least that long ago.
	if elapsed := uptime - time.Duration(account.Uptime); account.Uptime > 0 && b.Per > 0 {
		if elapsed < 0 {
			elapsed = uptime
		}
		l.earn(b.Bytes * (float64(elapsed) / float64(b.Per)))
	}
	account.Uptime = int64(uptime)
	return l
}

func (l *ledger) isSet() bool { return l.Bytes > 0 }

func (l *ledger) earn(bytes float64) {
	a, limit := l.account, float64(maxCredit)
	if l.Per > 0 {
		limit = min(max(l.Bytes, leastCreditCap), limit)
	}
	bytes = min(bytes, limit)
	a.Credit, a.Earned = min(a.Credit+bytes, limit), min(a.Earned+bytes, maxCredit)
}

// tick earns for the time that has passed. A time before the latest one earns
// nothing, and nor does the way back to it.
func (l *ledger) tick(now time.Time) {
	elapsed := now.Sub(l.clock)
	switch {
	case l.Per == 0:
	case l.clock.IsZero():
		l.clock = now
	case elapsed > 0:
		l.clock = now
		l.earn(l.Bytes * (float64(elapsed) / float64(l.Per)))
		if l.account.Uptime > 0 {
			l.account.Uptime = min(l.account.Uptime+int64(min(elapsed, journal.MaxNumber)), journal.MaxNumber)
		}
	}
}

// accept notes new messages.
func (l *ledger) accept(count int) {
	if !l.isSet() {
		return
	}
	a := l.account
	if l.Per == 0 {
		l.earn(l.Bytes * float64(count))
	}
	if a.Messages += float64(count); a.Messages > earningsWindow {
		a.Earned, a.Messages = a.Earned*earningsWindow/a.Messages, earningsWindow
	}
}

// perMessage returns what recent messages have earned on average.
func (l *ledger) perMessage() float64 {
	if l.Per == 0 {
		return l.Bytes
	}
	return l.account.Earned / max(l.account.Messages, 1)
}

func (l *ledger) replyCost() int {
	if l.Overhead == 0 {
		return 0
	}
	return l.Overhead + MinSize
}

func (l *ledger) burst() float64 {
	if l.Burst > 0 {
		return float64(l.Burst)
	}
	return float64(l.size + l.Overhead + l.replyCost())
}

// affords reports whether a datagram of that length may leave now, and a reply to it.
// One that is larger than the size needs the credit for all its fragments, so
// that a restart cannot keep it from ever being completed.
func (l *ledger) affords(length int) bool {
	if !l.isSet() || l.draining {
		return true
	}
	cost := length + l.Overhead + l.replyCost()
	if length > l.size {
		const fragmentOverhead = 6 // at most
		fragments := (length-1)/(l.size-fragmentOverhead) + 1
		cost = length + fragments*(fragmentOverhead+l.Overhead) + l.replyCost()
	}
	l.short = max(float64(cost)-l.account.Credit-l.burst(), 0)
	return l.short == 0
}

// spend charges for a datagram, and at once for the reply that it asks for, which
// costs even if it is lost.
func (l *ledger) spend(d []byte) {
	cost := len(d) + l.Overhead
	if l.Overhead > 0 && datagram.Asks(d) {
		cost, l.prepaid = cost+l.replyCost(), l.prepaid+1
	}
	l.charge(cost)
}

// hear charges for a reply, or settles what was paid for it in advance.
func (l *ledger) hear(reply []byte) {
	switch {
	case l.prepaid > 0:
		l.prepaid = 0 // any others were lost, and cannot pay for one that comes unasked
		l.charge(len(reply) - MinSize)
	case l.Overhead > 0:
		l.charge(len(reply) + l.Overhead)
	}
}

func (l *ledger) charge(bytes int) {
	if l.isSet() {
		l.account.Credit -= float64(bytes)
		l.account.Spent += float64(bytes)
	}
}

// wait returns how long it takes to earn what is lacking, and false if time earns nothing.
func (l *ledger) wait() (time.Duration, bool) {
	wait := min(l.short/l.Bytes*float64(l.Per), journal.MaxNumber)
	return time.Duration(wait) + time.Millisecond, l.Per > 0 // rounded up, so that it is enough
}

// Charge counts bytes that the link has cost besides datagrams and replies, such as
// those of a handshake, against the budget.
func (s *Sender) Charge(bytes int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.ledger.charge(max(bytes, 0))
}

// Drain is like Flush, and lifts the budget for good. It is for a sender that is
// about to close with no Store, where waiting would lose the messages.
// [SenderStats] then shows the excess.
func (s *Sender) Drain() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.flushed, s.ledger.draining, s.ledger.short = s.accepted(), true, 0
	s.signal()
}
