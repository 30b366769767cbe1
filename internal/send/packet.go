package send

import (
	"errors"
	"fmt"
	"math"

	"github.com/occ/occ/internal/wire"
	"github.com/occ/occ/predictor"
)

// ErrNoFit is the error that package occ exports.
var ErrNoFit = errors.New("occ: the message does not fit")

// A Packer chooses the packet for a message. It is safe for concurrent use.
type Packer struct {
	*wire.Packets
	policy *Policy
	model  predictor.Model
}

// NewPacker returns the packer of messages of up to longest bytes.
func NewPacker(m predictor.Model, p *Policy, longest int64) (*Packer, error) {
	text := newCutter(m.Tokenizer(), p)
	text.add([]byte{'\n'}, true)
	newline, _, err := text.cut(true)
	if err != nil {
		return nil, err
	}
	return &Packer{wire.NewPackets(m, p.Settings, newline[0], longest), p, m}, nil
}

// Pack returns the smallest packet that it finds.
func (pc *Packer) Pack(message []byte) ([]byte, error) {
	s, err := pc.newSearch(message)
	if err != nil {
		return nil, err
	}
	return s.smallest()
}

// Fit returns a packet of at most size bytes that gives up as little as it can.
func (pc *Packer) Fit(message []byte, size int) ([]byte, error) {
	s, err := pc.newSearch(message)
	if err != nil {
		return nil, err
	}
	return s.fit(size)
}

// A search looks for the packet of one message. The sender has all of it, so
// in place of steering the set online it tries sets and keeps the best. None
// of this is format.
type search struct {
	codec    *Packer
	draft    wire.Draft
	allowed  int // ⌊α·n⌋
	lossless []byte
	// Whether each level parts the symbols that may be lost in a way of its own.
	promising [wire.Levels + 1]bool
}

// A trial is the result of one draft.
type trial struct {
	packet         []byte
	level, guesses int
}

func (pc *Packer) newSearch(message []byte) (*search, error) {
	if err := pc.CheckSize(message); err != nil {
		return nil, err
	}
	source := newCutter(pc.model.Tokenizer(), pc.policy)
	source.add(message, false)
	symbols, marks, err := source.cut(true)
	if err != nil {
		return nil, err
	}
	s := &search{codec: pc, allowed: int(pc.policy.Alpha * float64(len(symbols)))}
	s.draft.Tokens = make([]wire.Token, len(symbols))
	for i, symbol := range symbols {
		s.draft.Tokens[i], marks = source.next(symbol, marks)
	}

	// The highest level that loses a symbol keeps the most others in the set.
	s.draft.Seen = func(_ int, probability float64) {
		_, exponent := math.Frexp(probability)
		s.promising[min(max(-exponent, 0), wire.Levels)] = true
	}
	t, err := s.try(0, 0)
	s.draft.Seen, s.lossless = nil, t.packet
	if stored := pc.Store(message); len(stored) < len(s.lossless) {
		s.lossless = stored
	}
	return s, err
}

// try codes the message at a level, with at most so many guesses. If they make
// it too long for the receiver, the trial has no packet.
func (s *search) try(level, guesses int) (trial, error) {
	s.draft.Level, s.draft.Guesses = level, guesses
	packet, made, err := s.codec.Encode(&s.draft)
	if errors.Is(err, wire.ErrTooLarge) {
		return trial{}, nil
	}
	if err != nil {
		return trial{}, err
	}
	return trial{packet, level, made}, nil
}

// survey tries each promising level with all the guesses that α allows.
func (s *search) survey() (trials []trial, err error) {
	for level := wire.Levels; level > 0 && s.allowed > 0; level-- {
		if !s.promising[level] {
			continue
		}
		t, err := s.try(level, s.allowed)
		if err != nil {
			return nil, err
		}
		if t.packet != nil {
			trials = append(trials, t)
		}
	}
	return trials, nil
}

// best returns the smallest packet, and among equals that with the fewest guesses.
func (s *search) best(trials []trial) []byte {
	best := trial{packet: s.lossless}
	for _, t := range trials {
		if len(t.packet) < len(best.packet) || len(t.packet) == len(best.packet) && t.guesses < best.guesses {
			best = t
		}
	}
	return best.packet
}

func (s *search) smallest() ([]byte, error) {
	trials, err := s.survey()
	if err != nil {
		return nil, err
	}
	return s.best(trials), nil
}

func (s *search) fit(size int) ([]byte, error) {
	if len(s.lossless) <= size {
		return s.lossless, nil
	}
	trials, err := s.survey()
	if err != nil {
		return nil, err
	}
	// A guess also spoils the context, so fewer can be smaller: levels that
	// miss by a little stay in. The steps grow, to bound the work on long messages.
	const slack = 2
	for before, guesses := 0, 1; before < s.allowed; before, guesses = guesses, guesses+1+guesses/32 {
		for _, t := range trials {
			if len(t.packet)-slack > size || t.guesses <= before {
				continue
			}
			if guesses < t.guesses {
				if t, err = s.try(t.level, guesses); err != nil {
					return nil, err
				}
			}
			if t.packet != nil && len(t.packet) <= size {
				return t.packet, nil
			}
		}
	}
	return nil, fmt.Errorf("%w in %d bytes: it takes %d without loss, and about %d with up to %d guesses",
		ErrNoFit, size, len(s.lossless), len(s.best(trials)), s.allowed)
}
