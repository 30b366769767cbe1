package uplink

import "time"

// This file makes a budget pay for what a socket adds to the datagrams.

// udpHeaders is what IPv4 and UDP add to a packet.
const udpHeaders = 20 + 8

// headerBytes returns what the network adds to a packet.
func (s *Sender) headerBytes() int {
	if b := s.config.Budget; b != nil && b.Overhead > 0 {
		return b.Overhead
	}
	return udpHeaders
}

// chargeFor sets the budget's overhead and default burst to suit a flow.
func (s *Sender) chargeFor(f *flow, handshake int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if l := &s.ledger; l.isSet() {
		l.Overhead, l.size = f.overhead, f.size
		if s.config.Budget.Burst == 0 {
			l.Burst = f.size + f.overhead + l.replyCost() + handshake
		}
	}
}

// canSpend reports whether the budget has room for so many bytes.
func (s *Sender) canSpend(now time.Time, bytes int) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	l := &s.ledger
	l.tick(now)
	return !l.isSet() || l.draining || float64(bytes) <= l.account.Credit+l.burst()
}
