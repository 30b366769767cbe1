package uplink

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"regexp"
	"slices"
	"time"

	"github.com/occ/occ"
	"github.com/occ/occ/internal/datagram"
	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/internal/send"
	"github.com/occ/occ/internal/step"
	"github.com/occ/occ/internal/usable"
	"github.com/occ/occ/internal/wire"
	"github.com/occ/occ/loss"
	"github.com/occ/occ/predictor"
)

const (
	// MinSize is the smallest size of datagram that a link must carry. No reply is larger.
	MinSize = datagram.MinSize
	// MaxMessage is the length of the longest message.
	MaxMessage = wire.MaxMessage
)

// The defaults of a Config. Datagrams carry the settings, so these are not format.
const (
	defaultBurst         = 32
	defaultCheck         = 8
	defaultBacklog       = 8 << 20
	defaultSenderMemory  = 2 << 20
	defaultReceiveMemory = 32 << 20
)

var errClosed = errors.New("occ: use after Close")

// A Config holds the settings of a [Sender] or a [Receiver]. Its zero value is
// a lossless, two-way uplink with the model blend, whose state is in memory.
// Each end ignores the fields of the other, so both may be given the same Config.
type Config struct {
	// Store keeps the state. If it is nil, the state ends with the Sender or Receiver.
	Store Store
	// Name tells apart the states in one Store. A receiver serves one sender, so
	// give each sender's receiver the name of that sender.
	Name string

	// Model is the sender's model, blend.Default if nil. A receiver needs it only
	// if it has a dictionary or is not embedded.
	Model predictor.Model
	// Memory caps the memory of the models blend and octets, from 256 KiB to 256
	// MiB. A sender uses 2 MiB by default, and a receiver accepts up to 32 MiB.
	Memory int

	// The fields from here to Rand are the sender's.

	// Every is the longest that a message waits for its datagram to fill. With
	// 0, it leaves at once.
	Every time.Duration
	// Alone gives each message a datagram of its own, at once. Otherwise the
	// messages that wait together share one, also if Every is 0.
	Alone bool
	// OneWay, if above 0, is for a link with no way back. The model restarts
	// after that many datagrams, up to 8,192, and nothing is retransmitted.
	OneWay int
	// Check is how many bits guard each datagram, up to 32. It is rounded up to
	// whole bytes, and is 8 by default.
	Check int
	// MaxBacklog is how many bytes of messages and unconfirmed datagrams the
	// sender may hold, 8 MiB by default. Each counts 16 bytes more than its length.
	MaxBacklog int
	// Loss are rules that may rewrite each message, as with [occ.WithLoss]. The
	// state of a [loss.Resumer], such as a table's header, is saved in the Store.
	Loss []loss.Rule
	// Alpha is the share of the symbols that the receiver may guess. Burst, Pinned
	// and Keep qualify it, as [occ.WithBurst], [occ.WithPinned] and [occ.WithKeep]
	// do, and have the same defaults.
	Alpha  float64
	Burst  int
	Pinned func(b byte) bool
	Keep   []*regexp.Regexp
	// Budget, if not nil, limits the bytes that are sent.
	Budget *Budget
	// Rand draws the number that tells this life of the sender from earlier ones.
	// It is crypto/rand by default; set it only to make a simulation repeatable.
	Rand io.Reader

	// The remaining fields are the receiver's.

	// ModelFunc, if set, is called in place of Model to choose the model of each
	// epoch, as with [occ.WithModelFunc].
	ModelFunc func(occ.Header) (predictor.Model, error)
	// Shared lets several receivers take turns with one state. Each call of
	// Receive then opens the state, catches up with it, and closes it again.
	Shared bool
}

// checkModel validates the fields that both ends heed.
func (c *Config) checkModel() error {
	if c.Memory != 0 && c.Memory < direct.MinMemory {
		return fmt.Errorf("occ: the memory is %d bytes, must be at least %d", c.Memory, direct.MinMemory)
	}
	if c.Model == nil {
		return nil
	}
	if err := usable.Model(c.Model); err != nil {
		return fmt.Errorf("occ: %w", err)
	}
	return nil
}

// checkSize returns the size of a datagram's check in bytes.
func (c *Config) checkSize() int { return (cmp.Or(c.Check, defaultCheck) + 7) / 8 }

func (c *Config) backlogLimit() int { return cmp.Or(c.MaxBacklog, defaultBacklog) }

// policy validates the sender's fields, and returns them in the form that the coder takes.
func (c *Config) policy() (*send.Policy, error) {
	switch {
	case c.Every < 0:
		return nil, fmt.Errorf("occ: the time to wait is %v, must not be negative", c.Every)
	case c.OneWay < 0 || c.OneWay > maxEpochDatagrams:
		return nil, fmt.Errorf("occ: a one-way epoch has %d datagrams, must have from 1 to %d", c.OneWay, maxEpochDatagrams)
	case c.Check < 0 || c.Check > 8*datagram.MaxCheck:
		return nil, fmt.Errorf("occ: the check has %d bits, must have from 8 to %d", c.Check, 8*datagram.MaxCheck)
	case c.MaxBacklog < 0:
		return nil, fmt.Errorf("occ: the backlog's limit is %d, must not be negative", c.MaxBacklog)
	case !(c.Alpha >= 0 && c.Alpha <= 1):
		return nil, fmt.Errorf("occ: alpha is %v, must be from 0 to 1", c.Alpha)
	case c.Burst < 0 || c.Burst > wire.MaxBurst:
		return nil, fmt.Errorf("occ: burst is %d, must be from 1 to %d", c.Burst, wire.MaxBurst)
	case slices.Contains(c.Loss, nil):
		return nil, errors.New("occ: a rule of loss is nil")
	case slices.Contains(c.Keep, nil):
		return nil, errors.New("occ: a pattern to keep is nil")
	}
	pinned := c.Pinned
	if pinned == nil {
		pinned = occ.DefaultPinned
	}
	memory := 1 << (bits.Len(uint(min(cmp.Or(c.Memory, defaultSenderMemory), direct.MaxMemory))) - 1) // a power of two
	settings := wire.Settings{Alpha: c.Alpha, Burst: cmp.Or(c.Burst, defaultBurst), Pinned: step.NewClass(pinned), Rewritten: len(c.Loss) > 0, Memory: memory}
	return &send.Policy{Settings: settings, Keep: slices.Clone(c.Keep), Rules: c.Loss}, cmp.Or(c.checkModel(), c.Budget.check())
}

// modelFor returns the model with which a receiver decodes an epoch.
func (c *Config) modelFor(h *wire.Header) (predictor.Model, error) {
	if limit := cmp.Or(c.Memory, defaultReceiveMemory); h.Memory > limit {
		return nil, fmt.Errorf("%w: the sender asks for %d bytes of memory, and this receiver allows %d", occ.ErrTooLarge, h.Memory, limit)
	}
	m, embedded := c.Model, wire.Embedded(h.Model.Name)
	switch {
	case c.ModelFunc != nil:
		var err error
		m, err = c.ModelFunc(occ.Header{
			Alpha: h.DecimalAlpha(), Model: h.Model, Fingerprint: h.Fingerprint, Format: h.Version, Memory: h.Memory, Rewritten: h.Rewritten,
		})
		if err != nil {
			return nil, err
		}
	case embedded != nil && (m == nil || h.Fingerprint == wire.DefaultFingerprint(h.Model.Name)):
		m = embedded()
	}
	if m == nil {
		return nil, fmt.Errorf("%w: written with %v (%x), and the receiver was given no such model", occ.ErrModel, h.Model, h.Fingerprint)
	}
	return m, h.Matches(m)
}
