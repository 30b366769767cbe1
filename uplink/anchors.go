package uplink

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/datagram"
	"github.com/occ/occ/internal/journal"
)

// ErrAbandoned means that a receiver has accepted a datagram, and has given up
// earlier ones whose messages it cannot count. Either they were foreign, or the
// sender lost its state, or went back to an old copy, before they were decoded.
var ErrAbandoned = errors.New("occ: earlier datagrams are given up")

const (
	// maxLives is how many earlier lives of its sender a receiver recognises.
	maxLives = 16
	// maxAnchors is how many anchors of a one-way life it recognises.
	maxAnchors = 256
	// maxMisfits is how many strays may fail the check of a new life before the
	// older ones are dropped unseen: each has a chance to pass it by accident.
	maxMisfits = 4
	// knocksToReturn is how many new anchors in a row bring back an earlier one-way
	// life. Fewer are more likely just delayed. A two-way life needs one, since it
	// sends one only when it is asked to.
	knocksToReturn = 4
)

func (r *Receiver) takeOpening(raw []byte, deliver func([]Message) error) ([]byte, error) {
	state := r.state
	life, d, err := datagram.ParseOpening(raw)
	if err != nil {
		return nil, err
	}
	isCurrent := r.knowsLife() && life.ID == state.Life.ID
	isOld := isCurrent && d.Number < state.Next
	earlier := slices.IndexFunc(state.Earlier, func(p journal.Position) bool { return p.Life.ID == life.ID })
	seen := slices.IndexFunc(state.Anchors, func(a journal.Anchor) bool { return a.Number == d.Number })
	switch {
	case isOld && (!life.OneWay || seen >= 0 && state.Anchors[seen] == anchorOf(d)):
		return r.accept(d, raw, deliver)
	case isOld && seen < 0:
		return nil, fmt.Errorf("%w: the datagram is too late: messages after its own have been handed over", occ.ErrDamaged)
	case earlier >= 0 && !r.mayReturn(&state.Earlier[earlier], d):
		return r.refuseEarlier(state.Earlier[earlier], raw)
	case !d.Opening.Anchor && (!isCurrent || d.Number >= state.Next+datagram.Window):
		return r.takeStray(raw)
	}
	if _, _, err := r.modelOf(d.Opening); err != nil {
		return nil, err
	}

	var abandoned error
	switch {
	case isOld:
		abandoned = fmt.Errorf("%w: the sender has gone back to an old copy of its state, so some before its message %d may never arrive", ErrAbandoned, d.Opening.First+1)
		state.Anchors, state.Delivered = state.Anchors[:seen], d.Opening.First
		clear(state.Held)
	case !isCurrent:
		abandoned = r.changeLife(life, earlier, d)
	}
	if d.Opening.Anchor {
		abandoned = cmp.Or(abandoned, r.jumpTo(life, d))
	}
	reply, err := r.accept(d, raw, deliver)
	return reply, cmp.Or(err, abandoned)
}

func anchorOf(d *datagram.Data) journal.Anchor {
	return journal.Anchor{Number: d.Number, Digest: datagram.Chain(0, d) + uint32(d.Opening.First)}
}

// mayReturn reports whether an opening brings back an earlier life. A receiver
// cannot tell which of two lives began later, so the one that it left may be the
// live one, which the delayed anchor of a dead one had displaced.
func (r *Receiver) mayReturn(p *journal.Position, d *datagram.Data) bool {
	if !d.Opening.Anchor || d.Number < p.Next {
		return false
	}
	if p.Life.OneWay && p.Knocks+1 < knocksToReturn {
		p.Knocks, p.Next, r.saver.stale = p.Knocks+1, d.Number+1, true
		return false
	}
	return true
}

func (r *Receiver) forgetKnocks() {
	for i := range r.state.Earlier {
		if p := &r.state.Earlier[i]; p.Knocks > 0 {
			p.Knocks, r.saver.stale = 0, true
		}
	}
}

// changeLife follows the life of an anchor, which is new, or the earlier one of
// that index. It returns an error if messages of the last life are left behind.
func (r *Receiver) changeLife(life datagram.Life, earlier int, anchor *datagram.Data) (abandoned error) {
	state := r.state
	var next journal.Position
	if earlier >= 0 {
		next, state.Earlier = state.Earlier[earlier], slices.Delete(slices.Clone(state.Earlier), earlier, earlier+1)
	} else if !life.OneWay { // the messages before were confirmed, so they are not missing
		next.Delivered = anchor.Opening.First + anchor.Opening.Skip
	}
	// A sender that begins a life with its state intact goes on with its numbers, and sends those messages again.
	if held := r.undecoded(); held > 0 && (anchor.Number == 0 || life.OneWay) {
		abandoned = fmt.Errorf("%w: the sender has started afresh, and %d datagrams after message %d of its earlier life can never be decoded", ErrAbandoned, held, state.Delivered)
	}
	if r.knowsLife() {
		state.Earlier = append(state.Earlier[max(len(state.Earlier)+1-maxLives, 0):], state.Position)
	}
	state.Position, state.Anchors = next, nil
	clear(state.Held)
	return abandoned
}

// undecoded returns the number of the current life's datagrams that wait for another.
func (r *Receiver) undecoded() int {
	return len(r.state.Held) + len(r.state.Epoch) - runStart(r.state.Epoch)
}

// jumpTo gives up the datagrams before an anchor, and adopts the strays that follow it.
func (r *Receiver) jumpTo(life datagram.Life, anchor *datagram.Data) error {
	state := r.state
	state.Life, state.Next, state.Reported, state.Epoch = life, anchor.Number, anchor.Number, nil
	state.Broken, state.Knocks = false, 0
	if life.OneWay {
		state.Anchors = append(state.Anchors[max(len(state.Anchors)+1-maxAnchors, 0):], anchorOf(anchor))
	}
	for number := range state.Held {
		if number <= anchor.Number {
			delete(state.Held, number)
		}
	}
	r.countHeld()
	r.gaps, r.saver.stale = gapReporter{}, true

	// Those that came while a life was known have been refused with an error already.
	r.adopt(r.strays.datagrams)
	misfits := r.adopt(state.Strays)
	state.Strays, r.strays = nil, strayBox{}
	if misfits > 0 {
		return fmt.Errorf("%w: %d that came before this one were damaged, foreign, or from an earlier life of the sender", ErrAbandoned, misfits)
	}
	return nil
}

// adopt holds the strays that are of the current life, and returns how many are not.
func (r *Receiver) adopt(strays [][]byte) (misfits int) {
	state := r.state
	for i, raw := range slices.Backward(strays) {
		d := state.Life.ParseData(raw, state.Next)
		if life, opening, err := datagram.ParseOpening(raw); err == nil && life == state.Life {
			d = opening
		}
		if d == nil {
			if misfits++; misfits == maxMisfits {
				return misfits + i
			}
		} else if d.Number > state.Next && d.Number < state.Next+datagram.Window {
			_ = r.hold(d) // with no room for it, it is as good as lost
		}
	}
	return misfits
}
