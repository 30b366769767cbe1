package uplink

import (
	"math"
	"time"
)

// ladder has the divisors of the given tolerances, from the coarsest rung up. The
// top one, 0, stands for exact. Neighbours differ by about a bit for each reading.
var ladder = [...]int{1, 2, 5, 10, 20, 50, 100, 200, 500, 1e3, 2e3, 5e3, 1e4, 2e4, 5e4, 1e5, 2e5, 5e5, 1e6, 0}

const topRung = len(ladder) - 1

// The rung follows the surplus, which is what could still be spent if all the
// coded messages were sent now. It is extrapolated from what recent messages
// earned and cost, and the rung moves if it would end too far from a small reserve.
const (
	// blockMessages is how often the rung is chosen. The model needs about 24
	// readings to learn a new step, so what they cost says little before that.
	blockMessages = 48
	// hurriedMessages is how often the rung falls while the credit is used up.
	hurriedMessages = 8
	// horizonMessages is how far the surplus is extrapolated at least.
	horizonMessages = 800
	// costBlocks is how many blocks the cost of a message is averaged over at most.
	costBlocks = 4
	// rungBytes is what one rung costs for each reading: a little over a bit.
	rungBytes = 0.15
	// hysteresis is by how many rungs' cost the aim must be missed. Above a half,
	// a budget between two rungs stays with each for a while, as each change costs bytes.
	hysteresis = 0.8
	// reserveMessages is the least reserve for a source that turns noisy, in the earnings of messages.
	reserveMessages = 20
	// longestMove bounds one move, in rungs.
	longestMove = 4
)

// typicalRatio is the least that a log compresses by. A budget that pays for the
// first message at that ratio starts exact; any other starts at the coarsest rung.
const typicalRatio = 4

// queuedCost returns what the messages that are coded and not sealed will cost,
// with their share of a datagram's overhead.
func (s *Sender) queuedCost() float64 {
	l, queued := &s.ledger, s.coder.Queued()
	if queued == 0 {
		return 0
	}
	return float64(s.coder.Size(queued)) * float64(l.size+l.Overhead+l.replyCost()) / float64(l.size-s.state.Life.Overhead())
}

// chooseRung sets the tolerances for the next message, which has that length.
// Like the level of conformal prediction, the rung moves against the running error.
func (s *Sender) chooseRung(length int) error {
	l, a := &s.ledger, s.ledger.account
	if !l.isSet() || !s.rules.hasTolerances() {
		return nil
	}
	// What the later messages have earned is theirs, but may be borrowed.
	earnings, later := l.perMessage(), float64(len(s.state.Waiting)-s.coder.Queued()-1)
	available, used := a.Credit+l.burst()-s.queuedCost(), a.Spent+s.queuedCost()
	if l.Per > 0 { // nobody minds waiting for what a second earns
		available += min(l.Bytes*float64(time.Second)/float64(l.Per), maxCredit)
	}
	surplus, before := available-float64(earnings*later), a.Rung
	switch {
	case earnings+(surplus-l.burst())/horizonMessages >= float64(length): // it would pay for them uncompressed
		a.Rung = topRung
	case a.InBlock == 0 && l.Per > 0 && a.Messages == 1: // the next message will show what one earns
		if a.Rung = 0; available >= typicalRatio*float64(length) {
			a.Rung = topRung
		}
		return s.rules.refine(ladder[a.Rung])
	case a.InBlock == 0:
		if a.Rung = 0; typicalRatio*earnings >= float64(length) {
			a.Rung = topRung
		}
	case available < 0 && a.InBlock >= hurriedMessages && a.Rung > 0: // messages are about to wait
		a.Rung = max(a.Rung-1-a.Rung/4, 0)
	case a.InBlock < blockMessages:
		a.InBlock++
		return s.rules.refine(ladder[min(a.Rung, topRung)])
	default:
		a.Blocks = min(a.Blocks+1, costBlocks)
		a.Cost += ((used-a.Used)/float64(a.InBlock) - a.Cost) / float64(a.Blocks)
		// The surplus swings by about half a rung's cost over the horizon, and must not reach 0 by that.
		rung := rungBytes * s.rules.readings()
		horizon, reserve := max(horizonMessages, later), max(l.burst()/2, float64(reserveMessages*earnings)+float64(rung*(horizonMessages/2)))
		spare := earnings - a.Cost + (surplus-reserve)/horizon // for each message
		if rungs := spare / rung; math.Abs(rungs) > hysteresis {
			a.Rung += int(math.Copysign(min(max(math.Abs(rungs), 1), longestMove), rungs))
		}
	}
	if a.Rung = min(max(a.Rung, 0), topRung); a.Rung != before {
		a.Blocks = 0
	}
	a.InBlock, a.Used = 1, used
	return s.rules.refine(ladder[a.Rung])
}
