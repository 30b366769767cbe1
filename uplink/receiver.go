package uplink

import (
	"errors"
	"sync"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/journal"
)

// A Message is one that a [Receiver] hands over.
type Message struct {
	// Number counts the sender's messages from 1. It starts again only if the
	// sender has lost its state.
	Number int64
	Data   []byte
	// Guesses are the places in Data that were guessed, if the sender allows that.
	Guesses []occ.Span
	// Missing is how many messages just before this one will never arrive, as
	// happens on a one-way link.
	Missing int64
}

// A Receiver turns the datagrams of one sender into messages. It is safe for
// concurrent use.
type Receiver struct {
	mu     sync.Mutex
	config Config
	closed bool

	state     *journal.Receiver
	saver     saver
	saved     journal.Position // as last saved
	heldBytes int

	decoder epochDecoder
	strays  strayBox
	gaps    gapReporter
	stats   ReceiverStats
}

// NewReceiver returns a Receiver that goes on from its state in the Store, if
// there is one. The caller must close it.
func NewReceiver(c Config) (*Receiver, error) {
	if err := c.checkModel(); err != nil {
		return nil, err
	}
	r := &Receiver{config: c, state: journal.NewReceiver()}
	switch {
	case c.Shared && c.Store == nil:
		return nil, errors.New("occ: a shared receiver needs a Store")
	case c.Shared:
		return r, nil
	}
	if err := r.load(); err != nil {
		return nil, err
	}
	return r, nil
}

// load opens the state. After an error it is not open.
func (r *Receiver) load() error {
	saved, err := r.saver.open(r.config.Store, "receiver/"+r.config.Name)
	if err != nil {
		return err
	}
	state := journal.NewReceiver()
	if len(saved) > 0 {
		if state, err = journal.LoadReceiver(saved); err != nil {
			return errors.Join(err, r.saver.close())
		}
	}
	r.state, r.saved = state, state.Position
	r.countHeld()
	return nil
}

// Receive takes a datagram. If that completes messages, it calls deliver with
// them, in order and perhaps more than once. The messages count as handed over
// when deliver returns nil; if it fails, a later call offers them again. Deliver
// may keep them, and must not call the Receiver.
//
// If reply is not nil, send it to the sender. There can be one with an error too.
//
// A datagram that is damaged, foreign or from an earlier life of the sender is
// refused with an error that wraps [occ.ErrDamaged], and changes nothing. So is
// one that needs another model, with [occ.ErrModel]. See also [ErrAbandoned]. The
// Receiver stays usable after any error.
func (r *Receiver) Receive(datagram []byte, deliver func([]Message) error) (reply []byte, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.closed:
		return nil, errClosed
	case deliver == nil:
		return nil, errors.New("occ: the function to deliver messages is nil")
	case r.config.Shared:
		if err := r.load(); err != nil {
			return nil, err
		}
		defer func() { err = errors.Join(err, r.saver.close()) }()
	}
	r.stats.Datagrams++
	r.stats.Compressed += int64(len(datagram))
	// While the Store fails, hand over nothing more that a restart would repeat.
	if r.saver.stale && r.saved != (journal.Position{}) {
		if err := r.save(); err != nil {
			return nil, err
		}
	}

	reply, err = r.take(datagram, deliver)
	// A reply lets the sender forget messages, so it must not be ahead of the Store.
	if saveErr := r.save(); saveErr != nil {
		return nil, errors.Join(err, saveErr)
	}
	if reply != nil {
		r.stats.Replies++
		r.stats.ReplyBytes += int64(len(reply))
	}
	return reply, err
}

// save brings the Store up to date. A receiver that holds nothing writes nothing.
func (r *Receiver) save() error {
	isNew := !r.knowsLife() && r.saver.IsEmpty()
	if isNew || !r.saver.hasChanges() && r.state.Position == r.saved {
		return nil
	}
	r.saver.Position(r.state.Position)
	r.saved = r.state.Position
	return r.saver.save(r.state.Snapshot)
}

// Close releases the state and the model's memory.
func (r *Receiver) Close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return nil
	}
	r.closed = true
	var err error
	if r.saver.state != nil {
		err = r.save()
	}
	err = errors.Join(err, r.decoder.stop(), r.saver.close())
	r.decoder = epochDecoder{}
	return err
}
