package occ

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"time"

	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/internal/send"
	"github.com/occ/occ/internal/step"
	"github.com/occ/occ/internal/wire"
	"github.com/occ/occ/loss"
	"github.com/occ/occ/predictor"
)

// An Option configures a constructor of this package. Each option's comment
// says where it applies. Those of a Writer or a Reader also apply to a Conn,
// unless their comment says otherwise.
//
// The constructors for text ignore the options that do not apply to them, so
// both ends may be given the same list. They refuse the options that are only
// for [NewEncoder] and [NewDecoder], which in turn refuse those for text.
type Option func(*config) error

type config struct {
	send.Policy

	// For text: streams, connections and packets.
	model       predictor.Model
	modelFunc   func(Header) (predictor.Model, error)
	guessFunc   func(Span)
	gapFunc     func(Gap)
	placeholder *string
	maxOutput   int64 // negative if not given
	maxMemory   int   // that a header may ask for; 0 if not given

	// For Conn.
	delay         time.Duration
	linger        *time.Duration // nil if not given
	capsEveryPeer bool           // maxMemory also applies to streams whose headers have no cap

	// For Encoder and Decoder.
	mode          Mode
	paper         bool
	step, decay   float64
	level         *float64
	pinnedSymbols []int

	// The name of an option given that suits only one of the two uses.
	textOption, symbolOption string
}

// The default caps on the memory of a stream: that of a Writer and of any
// reader, and that of what a Conn writes.
const (
	defaultMemory = 32 << 20
	connMemory    = 2 << 20
)

// A stream's header carries its settings, so their defaults are free to change
// there. Packets and codewords have no header: theirs are not.
var defaultConfig = config{
	Policy:    send.Policy{Settings: wire.Settings{Burst: 32, Check: 8, Pinned: step.NewClass(DefaultPinned), Memory: defaultMemory}},
	maxOutput: -1,
	step:      0.001,
}

func newConfig(opts []Option) (*config, error) {
	c := new(defaultConfig)
	for _, opt := range opts {
		if opt == nil {
			return nil, errors.New("occ: an option is nil")
		}
		if err := opt(c); err != nil {
			return nil, err
		}
	}
	return c, nil
}

func newTextConfig(opts []Option) (*config, error) {
	c, err := newConfig(opts)
	if err == nil && c.symbolOption != "" {
		return nil, fmt.Errorf("occ: %s is only for NewEncoder and NewDecoder", c.symbolOption)
	}
	if err == nil && c.model != nil && send.IsFramed(c.model) {
		if c.maxMemory == 0 {
			c.Memory = connMemory
		}
		err = c.CheckLossless()
	}
	return c, err
}

// require returns an error made from the format unless ok is set.
func require(ok bool, format string, args ...any) error {
	if ok {
		return nil
	}
	return fmt.Errorf("occ: "+format, args...)
}

// WithCheck sets how many bits, from 0 to 32, guard each flushed frame of a
// Writer and each packet of a PacketCodec. The default is 8. A stream ends with
// 32 bits in any case. Packets have no header, so both ends need the same number.
func WithCheck(bits int) Option {
	return func(c *config) error {
		c.Check, c.textOption = bits, "WithCheck"
		return require(bits >= 0 && bits <= wire.MaxCheck, "the check has %d bits, must have from 0 to %d", bits, wire.MaxCheck)
	}
}

// WithMaxOutput makes a Reader stop with [ErrTooLarge] after n bytes of text;
// by default there is no limit. It bounds the work too: a guess that an empty
// placeholder replaces counts as a byte. For a PacketCodec, n is the size of the
// longest message, 65,536 bytes by default.
func WithMaxOutput(n int64) Option {
	return func(c *config) error {
		c.maxOutput, c.textOption = n, "WithMaxOutput"
		return require(n >= 0, "the output limit is %d, must not be negative", n)
	}
}

// WithMemory caps the memory of a stream of blend or octets at size bytes,
// rounded down to a power of two from 256 KiB to 256 MiB. A Writer puts the cap
// in its header. A Reader refuses a header that asks for more than its own cap,
// with [ErrTooLarge]. The default is 32 MiB, except that a Conn writes with 2 MiB,
// and so does any Writer with octets. That model has no use for more than 16 MiB.
//
// Other models have fixed caps of their own. A Conn with this option also refuses
// a peer that writes with ngram (64 MiB) or with a model that wraps blend (32 MiB)
// if size is below that, unless [WithModel] gives the Conn that same model.
//
// A PacketCodec ignores the option: [WithMaxOutput] bounds its memory.
func WithMemory(size int) Option {
	return func(c *config) error {
		if size < direct.MinMemory {
			return fmt.Errorf("occ: the memory is %d bytes, must be at least %d", size, direct.MinMemory)
		}
		c.Memory = 1 << (bits.Len(uint(min(size, direct.MaxMemory))) - 1)
		c.maxMemory, c.textOption = size, "WithMemory"
		return nil
	}
}

// WithLoss lets a Writer or a PacketCodec rewrite the text by rules, in their
// order, before it is coded. It may be given more than once. The reader needs no
// option, and [Header] tells it that a stream is not exact.
func WithLoss(rules ...loss.Rule) Option {
	return func(c *config) error {
		c.Rules, c.textOption = append(c.Rules, rules...), "WithLoss"
		c.Rewritten = len(c.Rules) > 0
		return require(!slices.Contains(rules, nil), "a rule of loss is nil")
	}
}

// WithKeepLength says whether the rules of [WithLoss] must keep the length of
// what is written, as they must beneath a protocol that counts bytes. A rounded
// number is then padded with zeros, or stays exact if it does not fit. In
// HTTP/1, MQTT and tar, the rules see only the payloads.
//
// A Conn keeps the length by default: pass false if it carries plain lines,
// which then compress a little better. A Writer or a PacketCodec by default
// keeps it once its text proves to be binary data, or one of those three.
func WithKeepLength(keep bool) Option {
	return func(c *config) error {
		c.Length, c.textOption = send.FreeLength, "WithKeepLength"
		if keep {
			c.Length = send.KeepLength
		}
		return nil
	}
}
