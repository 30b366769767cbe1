package send

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/occ/occ/internal/portable"
	"github.com/occ/occ/internal/wire"
)

// A search decides where the guesses of one packet go. The sender has the whole
// message, so instead of adapting the set online it tries a bounded number of
// plans and keeps the best.
type search struct {
	packer  *Packer
	draft   wire.Draft
	tokens  []wire.Token
	allowed int       // ⌊α·n⌋
	bits    []float64 // the cost of each token without loss; 0 if it cannot be lost
	best    trial
	trials  []trial // of the survey
}

// A plan is the level of the set, and a way to choose n tokens that may be lost.
type plan struct {
	level  int
	choose func(s *search, n int) []int
}

// A trial is the packet that a plan gives for some number of chosen tokens.
type trial struct {
	plan
	chosen, guesses int
	packet          []byte // nil if the receiver would find the message too long
}

func newSearch(pk *Packer, tokens []wire.Token, language int) (*search, error) {
	s := &search{packer: pk, tokens: tokens, allowed: int(pk.policy.Alpha * float64(len(tokens)))}
	s.draft = wire.Draft{Tokens: tokens, Language: language}
	if s.allowed > 0 {
		s.bits = make([]float64, len(tokens))
		s.draft.Seen = func(i int, p float64) { s.bits[i] = max(-portable.Log2(p), 1e-9) }
	}
	var err error
	s.best, err = s.encode(trial{})
	s.draft.Seen = nil
	return s, err
}

func (s *search) encode(t trial) (_ trial, err error) {
	s.draft.Level, s.draft.Guesses = t.level, s.allowed
	if t.packet, t.guesses, err = s.packer.Encode(&s.draft); errors.Is(err, wire.ErrTooLarge) {
		err = nil
	}
	return t, err
}

// try codes the message with all but n tokens exact.
func (s *search) try(p plan, n int) (trial, error) {
	s.draft.Spared = slices.Repeat([]bool{true}, len(s.tokens))
	for _, i := range p.choose(s, n) {
		s.draft.Spared[i] = false
	}
	return s.encode(trial{plan: p, chosen: n})
}

// consider keeps the smallest packet, and among equals that with the fewest guesses.
func (s *search) consider(t trial) {
	if t.packet != nil && cmp.Or(len(t.packet)-len(s.best.packet), t.guesses-s.best.guesses) < 0 {
		s.best = t
	}
}

// survey tries each plan with all the guesses that α allows.
func (s *search) survey() error {
	if s.allowed == 0 {
		return nil
	}
	for _, p := range s.plans() {
		t, err := s.try(p, s.allowed)
		if err != nil {
			return err
		}
		if s.consider(t); t.packet != nil {
			s.trials = append(s.trials, t)
		}
	}
	return nil
}

// fit makes the best packet the one of at most size bytes with the fewest
// guesses, if it finds any. For each plan that fits, it bisects the number of tokens.
func (s *search) fit(size int) error {
	if err := s.survey(); err != nil {
		return err
	}
	for _, t := range s.trials {
		for low, high := 0, t.chosen; len(t.packet) <= size; {
			if len(s.best.packet) > size || t.guesses < s.best.guesses {
				s.best = t
			}
			if high-low <= 1+high/64 {
				break
			}
			middle := (low + high) / 2
			fewer, err := s.try(t.plan, middle)
			if err != nil {
				return err
			}
			if fewer.packet != nil && len(fewer.packet) <= size {
				t, high = fewer, middle
			} else {
				low = middle
			}
		}
	}
	return nil
}

// plans returns the plans that are worth trying. When the symbols are bytes, losing
// a contiguous stretch saves most, since a single lost letter makes the next ones
// cost more. With a language model's tokens it is best to lose the most expensive
// ones, with a set that holds nearly all the others.
func (s *search) plans() []plan {
	plans := []plan{{1, (*search).dearestStretch}, {2, (*search).dearestStretch}, {4, (*search).dearestStretch}}
	last := 0
	for _, n := range []int{s.allowed, s.allowed / 2, s.allowed / 4, 1} {
		if dearest := s.dearestTokens(n); len(dearest) > 0 {
			level := min(max(int(s.bits[dearest[len(dearest)-1]]), 1), wire.Levels)
			if level != last {
				plans, last = append(plans, plan{level, (*search).dearestTokens}), level
			}
		}
	}
	return plans
}

// dearestTokens returns the n tokens that take most bits.
func (s *search) dearestTokens(n int) []int {
	order := s.losable()
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(s.bits[b], s.bits[a]) })
	return order[:min(n, len(order))]
}

func (s *search) losable() (tokens []int) {
	for i, bits := range s.bits {
		if bits > 0 {
			tokens = append(tokens, i)
		}
	}
	return tokens
}

// dearestStretch returns the run of n tokens that takes most bits. Consecutive
// outages are cheap to code, and spoil only one context.
func (s *search) dearestStretch(n int) []int {
	losable := s.losable()
	n = min(n, len(losable))
	sum, most, end := 0.0, math.Inf(-1), n
	for i, token := range losable {
		if sum += s.bits[token]; i >= n {
			sum -= s.bits[losable[i-n]]
		}
		if i >= n-1 && sum >= most {
			most, end = sum, i+1
		}
	}
	return losable[end-n : end]
}
