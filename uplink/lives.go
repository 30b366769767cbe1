package uplink

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/datagram"
	"github.com/occ/occ/internal/journal"
)

const (
	// maxStrayBytes bounds the datagrams that are kept in case their anchor follows.
	maxStrayBytes = 256 << 10
)

var errEarlierLife = fmt.Errorf("%w: the datagram is from an earlier life of the sender", occ.ErrDamaged)

// A strayBox has the datagrams that fit no life that the receiver knows. If it
// knows none they are most likely sound, and are kept in its saved state instead.
type strayBox struct {
	datagrams [][]byte
	count     int // since the last datagram that did fit
}

// take works out whose datagram this is, and acts on it.
func (r *Receiver) take(raw []byte, deliver func([]Message) error) (reply []byte, err error) {
	state := r.state
	kind, err := datagram.KindOf(raw)
	if err != nil {
		return nil, err
	}
	switch kind {
	case datagram.KindFragment:
		whole, err := state.Pool.Add(raw)
		if err != nil {
			return nil, err
		}
		if r.saver.Fragment(raw); whole == nil {
			return nil, nil
		}
		return r.take(whole, deliver) // it is shorter than its fragments, so this ends
	case datagram.KindOpening:
		return r.takeOpening(raw, deliver)
	case datagram.KindProbe:
		return r.takeProbe(raw, deliver)
	default:
		return r.takeData(raw, deliver)
	}
}

func (r *Receiver) knowsLife() bool { return r.state.Life.Check > 0 }

func (r *Receiver) takeData(raw []byte, deliver func([]Message) error) ([]byte, error) {
	state := r.state
	if !r.knowsLife() {
		return r.takeStray(raw)
	}
	d := state.Life.ParseData(raw, state.Next)
	if d == nil || d.Number != state.Next {
		// A short check passes by accident now and then, so an earlier life has the first claim.
		for _, p := range state.Earlier {
			if old := p.Life.ParseData(raw, p.Next); old != nil && (d == nil || old.Number < p.Next) {
				return r.refuseEarlier(p, raw)
			}
		}
	}
	if d == nil {
		return r.takeStray(raw)
	}
	return r.accept(d, raw, deliver)
}

func (r *Receiver) takeProbe(raw []byte, deliver func([]Message) error) ([]byte, error) {
	state := r.state
	if !datagram.IsProbe(raw) {
		return nil, datagram.ErrCheck
	}
	if probe, ok := state.Life.ParseProbe(raw, state.Next); ok && r.knowsLife() {
		if err := r.drain(deliver); err != nil {
			return r.brokenReply(err), err
		}
		return r.answer(probe), nil
	}
	for _, p := range state.Earlier {
		if _, ok := p.Life.ParseProbe(raw, p.Next); ok {
			return r.refuseEarlier(p, raw)
		}
	}
	// It may be from a new life whose anchor was lost, which is no fault of the probe's.
	return datagram.Unknown(raw), nil
}

// refuseEarlier refuses a datagram of an earlier life. If that life is still
// asking for replies, it is told to send a new anchor.
func (r *Receiver) refuseEarlier(p journal.Position, raw []byte) (reply []byte, err error) {
	if datagram.Asks(raw) && !p.Life.OneWay {
		reply = p.Life.EncodeReply(datagram.Reply{Mode: datagram.Broken, Next: p.Next, Chain: p.Chain})
	}
	return reply, errEarlierLife
}

// takeStray keeps a datagram that fits no known life, and now and then says so to
// its sender. A single one is more likely damaged, if the receiver knows a life.
func (r *Receiver) takeStray(raw []byte) (reply []byte, err error) {
	r.strays.count++
	isPowerOfTwo := bits.OnesCount(uint(r.strays.count)) == 1
	if datagram.Asks(raw) || isPowerOfTwo && (r.strays.count > 1 || !r.knowsLife()) {
		reply = datagram.Unknown(raw)
	}
	if r.knowsLife() {
		r.strays.datagrams, _ = keepStray(r.strays.datagrams, raw)
		return reply, datagram.ErrCheck
	}
	var evicted bool
	r.state.Strays, evicted = keepStray(r.state.Strays, raw)
	r.saver.Stray(raw)
	r.saver.stale = r.saver.stale || evicted
	return reply, nil
}

// keepStray adds a stray. When they take too much memory, it evicts the older half.
func keepStray(strays [][]byte, raw []byte) (kept [][]byte, evicted bool) {
	const sliceCost = 32
	size := 0
	for _, stray := range strays {
		size += len(stray) + sliceCost
	}
	if evicted = size > maxStrayBytes; evicted {
		strays = slices.Clone(strays[len(strays)/2:])
	}
	return append(strays, bytes.Clone(raw)), evicted
}

// accept takes a datagram of the current life.
func (r *Receiver) accept(d *datagram.Data, raw []byte, deliver func([]Message) error) ([]byte, error) {
	state := r.state
	r.strays.count = 0
	r.forgetKnocks()
	var refused error
	switch held, i := state.Held[d.Number], d.Number-state.Next+int64(len(state.Epoch)); {
	case d.Number < state.Next && i >= 0 && !state.Epoch[i].Equal(d):
		// The sender's model may have learned other text than this one has.
		state.Broken = true
		err := brokenError{fmt.Errorf("%w: the datagram differs from the one of its number that arrived before: one is damaged, or the sender has gone back to an old copy of its state", occ.ErrDamaged)}
		return r.brokenReply(err), err
	case d.Number < state.Next || held != nil && held.Equal(d):
		r.stats.Duplicates++
	default:
		refused = r.hold(d)
	}
	err := r.drain(deliver)
	if state.Held[d.Number] == d {
		r.saver.Held(d)
	}
	if _, ok := errors.AsType[brokenError](err); ok {
		return r.brokenReply(err), err
	}
	return r.status(d.Number, raw), cmp.Or(err, refused)
}
