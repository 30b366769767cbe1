package uplink

import (
	"errors"
	"slices"

	"github.com/occ/occ/internal/datagram"
)

// A gap is reported at once, unless fewer than reportBytes have arrived since
// the last reply. Then it waits for them or for reportGaps in all, so that on a link
// of tiny datagrams the replies do not cost more than the loss.
const (
	reportBytes = 128
	reportGaps  = 3
)

// A gapReporter decides when gaps are reported. Datagrams arrive in two sweeps
// over the numbers, the new ones and the retransmissions, and a gap is reported
// whenever a sweep has passed it: that shows that another attempt was lost.
type gapReporter struct {
	highest    int64 // the number after the highest that has arrived
	fresh, old int64 // how far the gaps are reported, for each sweep
	lastOld    int64 // the last retransmission
	quiet      int   // bytes that are still to arrive before a single gap is reported
}

// A gap is a run of missing datagrams, from start up to end.
type gap struct{ start, end int64 }

// gapsFrom returns up to limit gaps among the numbers from start up to end.
func (r *Receiver) gapsFrom(start, end int64, limit int) (gaps []gap) {
	for number := start; number < end; number++ {
		switch last := len(gaps) - 1; {
		case r.state.Held[number] != nil:
		case last >= 0 && gaps[last].end == number:
			gaps[last].end++
		case len(gaps) == limit:
			return gaps
		default:
			gaps = append(gaps, gap{number, number + 1})
		}
	}
	return gaps
}

// mostGaps is more than any reply has room for.
const mostGaps = 24

// describe puts gaps into a reply, with the held datagrams after each, up to end.
// It reports whether they all fit.
func describe(reply *datagram.Reply, gaps []gap, end int64) bool {
	reply.Offset, reply.Runs = 0, nil
	for i, g := range gaps {
		if i == 0 {
			reply.Offset = g.start - reply.Next
		}
		heldEnd := end
		if i+1 < len(gaps) {
			heldEnd = gaps[i+1].start
		}
		if reply.Runs = append(reply.Runs, g.end-g.start); heldEnd > g.end {
			reply.Runs = append(reply.Runs, heldEnd-g.end)
		}
	}
	return reply.Trim()
}

func (r *Receiver) newReply(mode datagram.Mode) datagram.Reply {
	return datagram.Reply{Mode: mode, Next: r.state.Next, Chain: byte(r.state.Chain)}
}

// answer returns the reply to a probe: the first gaps among the datagrams before sent.
func (r *Receiver) answer(sent int64, nonce byte) []byte {
	reply := r.newReply(datagram.Answer)
	reply.Nonce = nonce
	describe(&reply, r.gapsFrom(reply.Next, sent, mostGaps), sent)
	return r.state.Life.EncodeReply(reply)
}

// brokenReply returns the reply that asks for a new anchor, if err calls for one.
func (r *Receiver) brokenReply(err error) []byte {
	if _, ok := errors.AsType[brokenError](err); !ok || r.state.Life.OneWay {
		return nil
	}
	return r.state.Life.EncodeReply(r.newReply(datagram.Broken))
}

// status returns the reply, if one is due, after the datagram of that number has arrived.
func (r *Receiver) status(number int64, raw []byte) []byte {
	g, reply := &r.gaps, r.newReply(datagram.Status)
	if r.state.Life.OneWay {
		return nil
	}
	if g.highest == 0 { // this receiver has not seen the held datagrams arrive
		for held := range r.state.Held {
			g.highest = max(g.highest, held+1)
		}
		if g.highest == number+1 {
			g.highest = number
		}
	}
	sweep := &g.fresh
	if number < g.highest {
		if sweep = &g.old; number < g.lastOld {
			g.old = reply.Next
		}
		g.lastOld = number
	}
	g.highest, g.quiet = max(g.highest, number+1), max(g.quiet-len(raw), 0)

	passed := r.gapsFrom(max(*sweep, reply.Next), number, mostGaps)
	switch {
	case datagram.Asks(raw):
		describe(&reply, r.gapsFrom(reply.Next, g.highest, mostGaps), g.highest)
	case len(passed) >= reportGaps || len(passed) > 0 && g.quiet == 0:
		*sweep = r.report(&reply, passed, number+1)
	case len(passed) > 0:
		*sweep = passed[0].start
		return nil
	default:
		*sweep = max(*sweep, number)
		return nil
	}
	g.quiet = reportBytes
	return r.state.Life.EncodeReply(reply)
}

// report describes the gaps that a sweep has passed on its way to end, and returns
// how far it got. If there is room, it repeats the gaps before them, in case the
// reply that named those was lost.
func (r *Receiver) report(reply *datagram.Reply, passed []gap, end int64) (reached int64) {
	if !describe(reply, passed, end) {
		if len(reply.Runs) < 2 { // it would not show that anything later has arrived
			describe(reply, r.gapsFrom(reply.Next, end, mostGaps), end)
			return passed[0].end
		}
		return passed[(len(reply.Runs)+1)/2-1].end
	}
	const lookBack = 256 // older gaps take too many bits to be worth repeating
	earlier := r.gapsFrom(max(passed[0].start-lookBack, reply.Next), passed[0].start, lookBack)
	for _, g := range slices.Backward(earlier) {
		longer := *reply
		if g.end == passed[0].start {
			passed[0].start = g.start
		} else {
			passed = slices.Insert(passed, 0, g)
		}
		if !describe(&longer, passed, end) {
			break
		}
		*reply = longer
	}
	return end
}
