package occ

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/occ/occ/coder"
	"github.com/occ/occ/predictor"
)

// The layout is in docs/format.md.
const (
	defaultMaxMessage = 64 << 10

	// A stored packet is this byte, the check and the message as it is. No
	// coded packet starts with it, as each opens with a no at storedChance.
	storedByte          = 0xff
	storedChance chance = certain / 256
	lossyChance  chance = certain / 8

	// A lossy packet's set is the symbols of probability 2^-level or more.
	levelBits = 4
	levels    = 1 << levelBits
)

// A PacketCodec compresses messages into packets that each decode alone, so
// that loss and reordering do no harm. It is safe for concurrent use.
//
// A packet has no header. Both ends need the same model, check and pinned
// class; only the sender needs α. The link must keep a packet's length.
type PacketCodec struct {
	config  *config
	model   predictor.Model
	pinned  []uint8
	newline int    // the symbol that ends a message
	seed    uint32 // of the check
}

// NewPacketCodec returns a codec, which is lossless unless [WithAlpha] is given.
func NewPacketCodec(opts ...Option) (*PacketCodec, error) {
	c, err := newTextConfig(opts)
	if err != nil {
		return nil, err
	}
	if c.maxOutput < 0 {
		c.maxOutput = defaultMaxMessage
	}
	model := c.modelOrDefault()
	source := newSource(model.Tokenizer(), c)
	source.add([]byte{'\n'}, true)
	newline, _, err := source.cut(true)
	if err != nil {
		return nil, err
	}
	fingerprint := model.Fingerprint()
	return &PacketCodec{
		config:  c,
		model:   model,
		pinned:  c.pinned.symbols(model.Tokenizer()),
		newline: newline[0],
		seed:    crc32.ChecksumIEEE(append(fingerprint[:], formatVersion)),
	}, nil
}

// Pack returns the smallest packet that it finds for message. Of its n symbols
// at most ⌊α·n⌋ are guesses. The packet is at most a byte longer than the
// message, besides the check.
func (pc *PacketCodec) Pack(message []byte) ([]byte, error) {
	s, err := pc.newSearch(message)
	if err != nil {
		return nil, err
	}
	return s.smallest()
}

// Fit returns a packet of at most size bytes: a lossless one if that fits, or
// else the one with the fewest guesses that it finds within α. If there is
// none it returns [ErrNoFit]. It never cuts a message short.
func (pc *PacketCodec) Fit(message []byte, size int) ([]byte, error) {
	s, err := pc.newSearch(message)
	if err != nil {
		return nil, err
	}
	return s.fit(size)
}

// Unpack returns the message in a packet, and the places of its guesses.
// Without a header, damage and another model or dictionary look alike: the
// check turns both into [ErrDamaged].
func (pc *PacketCodec) Unpack(packet []byte) (message []byte, guesses []Span, err error) {
	if len(packet) == 0 {
		return nil, nil, fmt.Errorf("%w: the packet is empty", ErrDamaged)
	}
	if packet[0] == storedByte {
		message = packet[min(len(packet), len(pc.store(nil))):]
		if !bytes.Equal(packet, pc.store(message)) {
			return nil, nil, errBadPacket
		}
		if err := pc.checkSize(message); err != nil {
			return nil, nil, err
		}
		return slices.Clone(message), nil, nil
	}

	ch := &receiver{RangeDecoder: coder.NewRangeDecoder(&paddedReader{rest: packet})}
	c, err := pc.code(ch, &draft{})
	switch {
	case errors.Is(ch.err, coder.ErrInvalid), err == nil && !ch.CanEndAt(len(packet)):
		return nil, nil, errBadPacket
	case err != nil:
		return nil, nil, err
	}
	return replaceGuesses(c.text, c.guesses, pc.config.placeholder), c.guesses, nil
}

var errBadPacket = fmt.Errorf("%w: the packet fails its check, or was made with another model, dictionary or settings", ErrDamaged)

func (pc *PacketCodec) checkSize(message []byte) error {
	if int64(len(message)) > pc.config.maxOutput {
		return fmt.Errorf("%w: the message is longer than %d bytes", ErrTooLarge, pc.config.maxOutput)
	}
	return nil
}

func (pc *PacketCodec) checkOf(message []byte) uint32 {
	return lowBits(crc32.Update(pc.seed, crc32.IEEETable, message), pc.config.check)
}

func (pc *PacketCodec) store(message []byte) []byte {
	check := binary.LittleEndian.AppendUint32(nil, pc.checkOf(message))
	return slices.Concat([]byte{storedByte}, check[:(pc.config.check+7)/8], message)
}

// A draft is one way to send a message. A receiver's is empty.
type draft struct {
	tokens  []token
	symbols []int // of the tokens, then the newline
	level   int   // 0 for lossless
	guesses int   // the most to make; later outages are rescued
	// seen, if set, is told the probability of each token that may be lost.
	seen func(probability float64)
}

// code codes a whole packet, for both ends.
func (pc *PacketCodec) code(ch channel, d *draft) (_ *textCoder, err error) {
	c, err := newTextCoder(pc.model, pc.pinned)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, c.close()) }()
	c.keepsSpans = true
	predictor.Expect(c.predictor, d.symbols)

	ch.yes(storedChance, false)
	if ch.yes(lossyChance, d.level > 0) {
		c.threshold = 0.5 / float64(int(1)<<ch.number(levelBits, uint32(d.level-1)))
	}
	goesOn := newFlag(32)
	for i := 0; ; i++ {
		if err := c.form(); err != nil {
			return nil, err
		}
		t, exact := token{symbol: pc.newline}, true
		if i < len(d.tokens) {
			t = d.tokens[i]
			exact = t.isExact() || len(c.guesses) == d.guesses
			if d.seen != nil && !t.isExact() && pc.pinned[t.symbol] == 0 {
				d.seen(c.set.probability(t.symbol))
			}
		}
		// A message ends like a line, which a model has learned to expect.
		symbol, o := c.codeSymbol(ch, t.symbol, exact)
		if symbol == pc.newline && o != guessed && !goesOn.code(ch, i < len(d.tokens)) {
			break
		}
		if err := c.commit(ch, symbol, o, t.marks); err != nil {
			return nil, err
		}
		// A sender's guesses may be longer than the words that they replace.
		if err := pc.checkSize(c.text); err != nil {
			return nil, err
		}
	}
	if want := pc.checkOf(c.text); ch.number(pc.config.check, want) != want || ch.failure() != nil {
		return nil, errBadPacket
	}
	return &c, nil
}

// A paddedReader reads a packet and then the zeros that its sender left off.
type paddedReader struct {
	rest  []byte
	zeros int
}

func (r *paddedReader) ReadByte() (byte, error) {
	if len(r.rest) == 0 {
		// The decoder looks at most 8 bytes ahead, so the packet has run out.
		if r.zeros++; r.zeros > 8 {
			return 0, coder.ErrInvalid
		}
		return 0, nil
	}
	b := r.rest[0]
	r.rest = r.rest[1:]
	return b, nil
}
