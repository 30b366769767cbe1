package uplink

import (
	"bytes"
	"fmt"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/datagram"
	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/internal/journal"
	"github.com/occ/occ/internal/send"
	"github.com/occ/occ/internal/wire"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/blend"
	"github.com/occ/occ/tokenizer"
)

// A sender ends an epoch when it reaches one of these limits. Either end rebuilds
// its model by replaying the epoch, so they bound the saved state and the time to
// resume: under a second with an embedded model, and some seconds with a language model.
const (
	maxEpochDatagrams = 8192
	maxEpochPayload   = 256 << 10

	directSymbols   = 256 << 10 // blend, without guesses
	framerSymbols   = 192 << 10 // octets
	weighedSymbols  = 96 << 10  // a model that weighs every byte at each step
	languageSymbols = 800       // tokens of a language model
)

// An epochCoder is the sender's model, in the current epoch.
type epochCoder struct {
	send.Epoch
	model   predictor.Model
	policy  *send.Policy
	header  *wire.Header
	encoded []byte // the header
	limit   epochSize

	running bool      // the model has learned the epoch, and the queued messages
	size    epochSize // of the epoch so far
}

type epochSize struct{ datagrams, payload, symbols int }

func (e *epochSize) add(d *journal.Sealed) {
	e.datagrams, e.payload, e.symbols = e.datagrams+1, e.payload+len(d.Payload), e.symbols+d.Symbols
}

func (e *epochSize) reaches(limit epochSize) bool {
	return e.datagrams >= limit.datagrams || e.payload >= limit.payload || e.symbols >= limit.symbols
}

func (e *epochCoder) init(c *Config, policy *send.Policy) error {
	e.model, e.policy, e.limit = c.Model, policy, epochSize{maxEpochDatagrams, maxEpochPayload, languageSymbols}
	if e.model == nil {
		e.model = blend.Default()
	}
	if c.OneWay > 0 {
		e.limit.datagrams = c.OneWay
	}
	var p predictor.Predictor
	if _, ok := e.model.Tokenizer().(tokenizer.Bytes); ok {
		var err error
		if p, err = e.model.NewPredictor(); err != nil {
			return fmt.Errorf("occ: model: %w", err)
		}
		defer predictor.Close(p) //nolint:errcheck // it has done no work that could fail
		e.limit.symbols = weighedSymbols
	}
	switch p.(type) {
	case direct.Framer:
		e.limit.symbols = framerSymbols
		if err := policy.CheckLossless(); err != nil {
			return err
		}
	case direct.Predictor:
		if c.Alpha == 0 {
			e.limit.symbols = directSymbols
		}
	default:
		policy.Memory = 0
	}
	e.header = wire.NewEpochHeader(e.model, policy.Settings)
	e.encoded = e.header.EncodeEpoch()
	return nil
}

// start makes the model ready for the next message. It goes on with the last
// epoch of the datagrams if that has room and the same settings, and else begins one.
func (e *epochCoder) start(datagrams []journal.Sealed) error {
	if e.running {
		return nil
	}
	epoch := lastEpoch(datagrams)
	e.size = epochSize{}
	for i := range epoch {
		e.size.add(&epoch[i])
	}
	if len(epoch) == 0 || e.size.reaches(e.limit) || !e.canDecode(epoch) {
		epoch, e.size = nil, epochSize{}
	}
	err := e.Start(e.model, e.policy, e.header)
	if err == nil {
		err = eachRun(epoch, e.Replay)
	}
	if e.running = err == nil; err != nil {
		_ = e.Close() // the first error is the one to report
	}
	return err
}

func (e *epochCoder) canDecode(epoch []journal.Sealed) bool {
	return bytes.Equal(epoch[0].Opening.Header, e.encoded)
}

// decode returns the messages of an epoch.
func (e *epochCoder) decode(epoch []journal.Sealed) (messages []wire.Decoded, err error) {
	var d wire.RunDecoder
	defer d.Close() //nolint:errcheck // the messages have passed their checks
	if err := d.Start(e.model, e.header); err != nil {
		return nil, err
	}
	err = eachRun(epoch, func(run []byte) error {
		decoded, err := d.Decode(run)
		messages = append(messages, decoded...)
		return err
	})
	return messages, err
}

// stop forgets what the model has learned. The next start rebuilds it.
func (e *epochCoder) stop() error {
	e.running = false
	return e.Close()
}

// opening returns what the next datagram opens with, or nil within an epoch.
func (e *epochCoder) opening(p *journal.Progress) *datagram.Opening {
	if e.size.datagrams > 0 {
		return nil
	}
	return &datagram.Opening{Anchor: p.End == p.Anchor || p.Life.OneWay, First: p.SealedMessages, Header: e.encoded}
}

func lastEpoch(datagrams []journal.Sealed) []journal.Sealed {
	i := max(len(datagrams)-1, 0)
	for i > 0 && datagrams[i].Opening == nil {
		i--
	}
	return datagrams[i:]
}

// eachRun joins the payloads of a saved epoch into runs.
func eachRun(epoch []journal.Sealed, use func(run []byte) error) error {
	var run []byte
	for i := range epoch {
		if run = append(run, epoch[i].Payload...); epoch[i].Continues {
			continue
		}
		if err := use(run); err != nil {
			return fmt.Errorf("%w: the saved datagram %d cannot be replayed: %w", occ.ErrDamaged, epoch[i].Number, err)
		}
		run = run[:0]
	}
	return nil
}
