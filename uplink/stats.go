package uplink

import "math"

// SenderStats are the figures of a [Sender].
type SenderStats struct {
	// These count from NewSender on.
	Messages, Bytes  int64 // accepted by Send
	Datagrams        int64 // given out by Next, with retransmissions and probes
	Compressed       int64 // the bytes of those datagrams
	Retransmissions  int64 // datagrams given out again
	Symbols, Guesses int64 // in the datagrams that were made

	// These describe the present, and include what earlier processes left.
	Accepted    int64 // the number of the last message
	Waiting     int64 // messages that have not been sent yet
	Unconfirmed int64 // messages that are waiting, or sent and not confirmed
	InFlight    int   // datagrams that are sent and not confirmed
	Stalled     bool  // so many are in flight that no new one may leave
	Backlog     int   // the bytes that count towards MaxBacklog

	// These are set only with a Budget.
	Credit  float64 // bytes that are earned and not spent; negative within the burst
	Excess  int64   // bytes that were spent beyond the burst, as after Drain
	Starved bool    // a datagram is due, and waits for credit
	// Divisor says which tolerances are in use: the given ones divided by it. With 0 the readings are exact.
	Divisor int
}

// Stats returns the figures so far.
func (s *Sender) Stats() SenderStats {
	s.mu.Lock()
	defer s.mu.Unlock()
	stats, state := s.stats, s.state
	stats.Accepted, stats.Backlog = s.accepted(), s.backlog
	stats.Unconfirmed = stats.Accepted - state.ConfirmedMessages
	stats.Waiting = stats.Unconfirmed
	if sent := s.out.whollySent(); sent > state.Confirmed {
		stats.Waiting = min(stats.Waiting, stats.Accepted-state.At(sent-1).Messages)
	}
	if l := &s.ledger; l.isSet() {
		stats.Credit, stats.Starved, stats.Divisor = state.Account.Credit, l.short > 0, ladder[min(state.Account.Rung, topRung)]
		if l.size > 0 {
			stats.Excess = int64(math.Ceil(max(-stats.Credit-l.burst(), 0)))
		}
	}
	if state.Life.OneWay {
		stats.Unconfirmed = stats.Waiting
	} else {
		stats.InFlight, stats.Stalled = int(s.out.sent-state.Confirmed), s.isStalled()
	}
	return stats
}

// ReceiverStats are the figures of a [Receiver].
type ReceiverStats struct {
	// These count from NewReceiver on.
	Datagrams, Compressed int64 // all that Receive was given, and their bytes
	Duplicates            int64 // datagrams that had arrived before
	Messages, Bytes       int64 // handed over
	Missing               int64 // the sum of Message.Missing
	Guesses               int64
	Replies, ReplyBytes   int64

	// These describe the present, and include what earlier processes left.
	Delivered int64 // the number of the last message
	Held      int   // datagrams and fragments that wait for one that is missing
	OneWay    bool  // the sender takes no replies
}

// Stats returns the figures so far.
func (r *Receiver) Stats() ReceiverStats {
	r.mu.Lock()
	defer r.mu.Unlock()
	stats, state := r.stats, r.state
	stats.Delivered, stats.OneWay = state.Delivered, state.Life.OneWay
	stats.Held = r.undecoded() + len(state.Strays) + state.Pool.Len()
	return stats
}
