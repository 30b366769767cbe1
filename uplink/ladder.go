package uplink

import "time"

// ladder has the divisors of the given tolerances, from the coarsest rung up. The
// top one, 0, stands for exact. Neighbours differ by about a bit for each reading.
var ladder = [...]int{1, 2, 5, 10, 20, 50, 100, 200, 500, 1e3, 2e3, 5e3, 1e4, 2e4, 5e4, 1e5, 2e5, 5e5, 1e6, 0}

const topRung = len(ladder) - 1

// The rung follows the surplus, which is what could still be spent if all the
// coded messages were sent now. It is held in a band whose edges are measured in
// the earnings of so many messages.
var (
	// rungMessages is how many messages stay on one rung. The model needs about 24
	// readings to learn a new step, so what they cost says little before that.
	rungMessages = 32
	// lookAhead is for how many more such blocks the surplus is extrapolated.
	lookAhead = 4.0
	// reserveMessages is the band's lower edge, for a source that turns noisy.
	reserveMessages = 50.0
	// bandMessages is its width. A narrower one would change rungs more often, and each change costs bytes.
	bandMessages = 100.0
)

// typicalRatio is the least that a log compresses by. A budget that pays for the
// first message at that ratio starts exact; any other starts at the coarsest rung.
const typicalRatio = 4

// surplus returns that of the sender before it codes its next message.
func (s *Sender) surplus() float64 {
	l, queued := &s.ledger, s.coder.Queued()
	surplus := l.account.Credit + l.burst()
	if queued > 0 { // they bear their share of a datagram's overhead
		overhead := s.state.Life.Overhead()
		surplus -= float64(s.coder.Size(queued)) * float64(l.size+l.Overhead) / float64(l.size-overhead)
	}
	if l.Per > 0 { // nobody minds waiting for what a second earns
		surplus += min(l.Bytes*float64(time.Second)/float64(l.Per), maxCredit)
	}
	// What the later messages have earned is theirs.
	return surplus - l.perMessage()*float64(len(s.state.Waiting)-queued-1)
}

// chooseRung sets the tolerances for the next message, which has that length.
// Like the level of conformal prediction, the rung moves against the running error.
func (s *Sender) chooseRung(length int) error {
	l, a := &s.ledger, s.ledger.account
	if !l.isSet() || !s.rules.hasTolerances() {
		return nil
	}
	surplus, earnings := s.surplus(), l.perMessage()
	low := max(l.burst()/2, reserveMessages*earnings)
	switch {
	case a.AtRung == 0:
		if a.Rung = 0; typicalRatio*max(earnings, (surplus-l.burst())/bandMessages) >= float64(length) {
			a.Rung = topRung
		}
	case surplus < 0:
		a.Rung, a.Moves = 0, 0
	case a.AtRung < rungMessages:
		a.AtRung++
		return s.rules.refine(ladder[min(a.Rung, topRung)])
	default:
		trend := surplus - a.Surplus
		switch ahead := surplus + lookAhead*trend; {
		case ahead > low+bandMessages*earnings && (trend > 0 || ahead > 2*(low+bandMessages*earnings)):
			a.Moves = max(a.Moves, 0) + 1
		case ahead < low && trend < 0:
			a.Moves = min(a.Moves, 0) - 1
		default:
			a.Moves = 0
		}
		a.Moves = min(max(a.Moves, -mostMoves), mostMoves)
		a.Rung += stride(a.Moves)
	}
	a.Rung, a.AtRung, a.Surplus = min(max(a.Rung, 0), topRung), 1, surplus
	return s.rules.refine(ladder[a.Rung])
}

// strides are how many rungs each of a series of moves in one direction takes.
// They grow, because the rungs finer than the data's own resolution all cost the same.
var strides = [...]int{0, 1, 1, 1, 2, 4}

const mostMoves = int64(len(strides) - 1)

func stride(moves int64) int {
	if moves < 0 {
		return -strides[-moves]
	}
	return strides[moves]
}
