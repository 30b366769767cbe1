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

// A gapReporter decides when gaps are reported. Each is reported once when it
// opens, which the saved state keeps track of. It is reported again when the
// retransmissions, which come in rising order, pass it by: that shows that its own
// retransmission or its report was lost.
type gapReporter struct {
	highest int64 // of the datagrams that have arrived
	last    int64 // the last retransmission
	swept   int64 // how far the gaps that the retransmissions passed are reported
	quiet   int   // bytes that are still to arrive before a single gap is reported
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
	return datagram.Reply{Mode: mode, Next: r.state.Next, Chain: r.state.Chain}
}

// answer returns the reply to a probe: the first gaps among the datagrams that were sent.
func (r *Receiver) answer(p datagram.Probe) []byte {
	if r.state.Broken {
		return r.state.Life.EncodeReply(r.newReply(datagram.Broken))
	}
	reply := r.newReply(datagram.Answer)
	reply.Nonce = p.Nonce
	describe(&reply, r.gapsFrom(reply.Next, p.Sent, mostGaps), p.Sent)
	if p.Again {
		r.state.Reported = reply.Next
		for _, run := range reply.Runs {
			r.state.Reported += run
		}
	}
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
	g, state, reply := &r.gaps, r.state, r.newReply(datagram.Status)
	if state.Life.OneWay {
		return nil
	}
	if g.highest == 0 || r.config.Shared { // this receiver has not seen all the held datagrams arrive
		for held := range state.Held {
			g.highest = max(g.highest, held)
		}
	}
	g.highest, g.quiet = max(g.highest, number), max(g.quiet-len(raw), 0)
	if number < g.last {
		g.swept = reply.Next
	}
	if number < g.highest {
		g.last = number
	}

	// sweep reports the gaps from a cursor up to the datagram end, if they are due.
	sweep := func(cursor *int64, end int64) bool {
		passed := r.gapsFrom(max(*cursor, reply.Next), end, mostGaps)
		isDue := len(passed) >= reportGaps || len(passed) > 0 && g.quiet == 0
		if isDue {
			*cursor = r.report(&reply, passed, end+1)
		} else if len(passed) == 0 && end >= reply.Next {
			*cursor = max(*cursor, end)
		}
		return isDue
	}
	switch {
	case datagram.Asks(raw):
		describe(&reply, r.gapsFrom(reply.Next, g.highest, mostGaps), g.highest+1)
	case sweep(&state.Reported, g.highest):
	case number == g.highest || !sweep(&g.swept, number):
		return nil
	}
	if g.quiet = reportBytes; state.Broken {
		reply = r.newReply(datagram.Broken)
	}
	return state.Life.EncodeReply(reply)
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
