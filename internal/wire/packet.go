package wire

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"sync"

	"github.com/occ/occ/coder"
	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/internal/primer"
	"github.com/occ/occ/internal/step"
	"github.com/occ/occ/predictor"
)

const (
	// A stored packet is this byte, the check and the message as it is. A coded
	// packet never starts with it, because its first decision is a no whose yes
	// would take the top 1/256 of the range.
	storedByte               = 0xff
	storedChance step.Chance = step.Certain / 256
	lossyChance  step.Chance = step.Certain / 8

	// A packet is most likely in its dictionary's language, or else in English.
	foreignChance, foreignToDictionary step.Chance = step.Certain / 2, step.Certain / 16

	levelBits = 4
	// Levels is the highest level of a lossy packet.
	Levels = 1 << levelBits
)

var anyLanguage = slices.Repeat([]uint32{1}, primer.Languages)

var errBadPacket = fmt.Errorf("%w: the packet fails its check, or was made with another model, dictionary or settings", ErrDamaged)

// Packets codes the packets of one model and its settings. It is safe for
// concurrent use.
type Packets struct {
	model   predictor.Model
	pinned  []uint8
	check   int
	longest int64  // message, in bytes
	newline int    // the symbol that ends a message
	seed    uint32 // of the check
	foreign step.Chance
	coders  sync.Pool // of *symbolCoder, to reuse their predictors' memory
}

// NewPackets returns the coder of messages of up to longest bytes. Newline is
// the model's symbol for a line break.
func NewPackets(m predictor.Model, s Settings, newline int, longest int64) *Packets {
	fingerprint, description, foreign := m.Fingerprint(), predictor.Describe(m), foreignChance
	if description.Dictionary {
		foreign = foreignToDictionary
	}
	version := byte(models[modelNumber(description.Name)].since)
	return &Packets{
		foreign: foreign,
		coders:  sync.Pool{New: func() any { return new(symbolCoder) }},
		model:   m,
		pinned:  s.Pinned.Symbols(m.Tokenizer()),
		check:   s.Check,
		longest: longest,
		newline: newline,
		seed:    crc32.ChecksumIEEE(append(fingerprint[:], version)),
	}
}

// A Draft is one way to send a message.
type Draft struct {
	Tokens []Token
	// Language is ignored unless the predictor has languages.
	Language int
	// Level is 0 for no loss. Else the set is the pinned symbols and those of
	// probability 2^-Level or more.
	Level int
	// Spared, if not nil, says of each token whether it is rescued from an outage.
	Spared []bool
	// Guesses is the largest number of guesses. Any further outages are rescued.
	Guesses int
	// Seen, if set, is told the probability of each token that may be lost.
	Seen func(token int, probability float64)
}

// Encode returns the packet of a draft, and the number of its guesses.
func (p *Packets) Encode(d *Draft) (packet []byte, guesses int, err error) {
	var ch sender
	_, spans, err := p.code(&ch, d)
	if err != nil {
		return nil, 0, err
	}
	return ch.FlushPadded(), len(spans), nil
}

// Store returns the packet that holds message as it is.
func (p *Packets) Store(message []byte) []byte {
	check := binary.LittleEndian.AppendUint32(nil, p.checkOf(message))
	return slices.Concat([]byte{storedByte}, check[:(p.check+7)/8], message)
}

// Decode returns the message in a packet, and the places of its guesses.
func (p *Packets) Decode(packet []byte) (message []byte, guesses []Span, err error) {
	if len(packet) == 0 {
		return nil, nil, fmt.Errorf("%w: the packet is empty", ErrDamaged)
	}
	if packet[0] == storedByte {
		message = packet[min(len(packet), len(p.Store(nil))):]
		if !bytes.Equal(packet, p.Store(message)) {
			return nil, nil, errBadPacket
		}
		return slices.Clone(message), nil, p.CheckSize(message)
	}
	ch := &receiver{RangeDecoder: coder.NewRangeDecoder(&paddedReader{rest: packet})}
	message, guesses, err = p.code(ch, &Draft{})
	if errors.Is(ch.err, coder.ErrInvalid) || err == nil && !ch.CanEndAt(len(packet)) {
		return nil, nil, errBadPacket
	}
	return message, guesses, err
}

// CheckSize returns [ErrTooLarge] for a message that a receiver would refuse.
func (p *Packets) CheckSize(message []byte) error {
	if int64(len(message)) > p.longest {
		return fmt.Errorf("%w: the message is longer than %d bytes", ErrTooLarge, p.longest)
	}
	return nil
}

func (p *Packets) checkOf(message []byte) uint32 {
	return lowBits(crc32.Update(p.seed, crc32.IEEETable, message), p.check)
}

// code codes a whole packet, for both ends. A receiver's draft is empty.
func (p *Packets) code(ch channel, d *Draft) (message []byte, guesses []Span, err error) {
	c := p.coders.Get().(*symbolCoder)
	if err := c.start(p.model, p.pinned); err != nil {
		return nil, nil, err
	}
	defer func() {
		err = errors.Join(err, c.close())
		p.coders.Put(c)
	}()
	if len(d.Tokens) > 0 && c.direct == nil {
		symbols := make([]int, len(d.Tokens), len(d.Tokens)+1)
		for i, t := range d.Tokens {
			symbols[i] = t.Symbol
		}
		predictor.Expect(c.Predictor, append(symbols, p.newline))
	}

	ch.Yes(storedChance, false)
	if framer, ok := c.direct.(direct.Framer); ok {
		err = p.codeFramed(ch, c, framer, d.Tokens)
	} else {
		err = p.codeTokens(ch, c, d)
	}
	if err != nil {
		return nil, nil, err
	}
	if want := p.checkOf(c.text); ch.number(p.check, want) != want || ch.failure() != nil {
		return nil, nil, errBadPacket
	}
	return slices.Clone(c.text), slices.Clone(c.guesses), nil
}

// codeTokens codes the level, the language, the message and its end. The end is
// coded as a line break, because models already predict those well.
func (p *Packets) codeTokens(ch channel, c *symbolCoder, d *Draft) error {
	c.lossless = !ch.Yes(lossyChance, d.Level > 0)
	if !c.lossless {
		c.Threshold = 0.5 / float64(int(1)<<ch.number(levelBits, uint32(d.Level-1)))
	}
	if c.direct != nil && ch.Yes(p.foreign, d.Language != c.direct.Language()) {
		c.direct.Speak(ch.Pick(anyLanguage, primer.Languages, d.Language))
	}
	goesOn := newFlag(32)
	for i := 0; ; i++ {
		t, exact := Token{Symbol: p.newline}, true
		if i < len(d.Tokens) {
			t = d.Tokens[i]
			exact = t.IsExact() || d.Spared != nil && d.Spared[i]
		}
		symbol, o, err := c.codeSymbol(ch, t.Symbol, exact || len(c.guesses) == d.Guesses)
		if err != nil {
			return err
		}
		if d.Seen != nil && !exact && p.pinned[t.Symbol] == 0 {
			if err := c.Form(); err != nil { // a predictor that codes directly has no set yet
				return err
			}
			d.Seen(i, c.Set.Probability(t.Symbol))
		}
		if symbol == p.newline && o != step.Guessed && !goesOn.code(ch, i < len(d.Tokens)) {
			return nil
		}
		if err := c.commit(ch, symbol, o, t.Marks); err != nil {
			return err
		}
		// A sender checks too, as its guesses may be longer than the words that they replace.
		if err := p.CheckSize(c.text); err != nil {
			return err
		}
	}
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
