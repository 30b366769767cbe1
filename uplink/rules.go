package uplink

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/occ/occ"
	"github.com/occ/occ/loss"
)

// A ruleSet is a sender's rules of loss. Their rewriters see all the messages as
// one text, across epochs and, if they are resumers, across restarts.
type ruleSet struct {
	running []loss.Rule
	savers  []func() []byte // of each that is a resumer, else nil
	given   []loss.Rule
	divisor int // of the tolerances that are running

	edits, pieces float64 // that the tolerances have made and seen

	// unsaved are the indices of the messages that were edited since the last
	// save. They are saved together with the states that the rules then had, so
	// that a rule sees each message once.
	unsaved []int64
}

// A startedRule hands out a rewriter that is already running.
type startedRule loss.Rewriter

func (r startedRule) Start() loss.Rewriter { return loss.Rewriter(r) }

// resume starts the rules, and gives the resumers among them the states in turn.
func (r *ruleSet) resume(rules []loss.Rule, states [][]byte) error {
	*r = ruleSet{running: make([]loss.Rule, len(rules)), savers: make([]func() []byte, len(rules)), given: slices.Clone(rules), divisor: 1}
	for i, rule := range rules {
		resumer, ok := rule.(loss.Resumer)
		if !ok {
			r.running[i] = startedRule(rule.Start())
			continue
		}
		var state []byte
		if len(states) > 0 {
			state, states = states[0], states[1:]
		}
		if err := r.run(i, resumer, state); err != nil {
			return err
		}
	}
	return nil
}

func (r *ruleSet) run(i int, rule loss.Resumer, state []byte) error {
	if len(state) == 0 {
		state = nil
	}
	rewrite, save, err := rule.Resume(state)
	if err != nil {
		return fmt.Errorf("%w: %w", occ.ErrDamaged, err)
	}
	if _, ok := rule.(*loss.Tolerances); ok {
		rewrite = r.counting(rewrite)
	}
	r.running[i], r.savers[i] = startedRule(rewrite), save
	return nil
}

// counting returns a rewriter that also counts the readings that it rounds.
func (r *ruleSet) counting(rewrite loss.Rewriter) loss.Rewriter {
	return func(p loss.Piece) []loss.Edit {
		edits := rewrite(p)
		if r.divisor > 0 { // an exact rule does not show where they are
			r.edits, r.pieces = r.edits+float64(len(edits)), r.pieces+1
		}
		return edits
	}
}

// readings returns about how many readings of a message are rounded, and at least 1.
func (r *ruleSet) readings() float64 { return max(r.edits/max(r.pieces, 1), 1) }

func (r *ruleSet) hasTolerances() bool {
	return slices.ContainsFunc(r.given, func(rule loss.Rule) bool {
		_, ok := rule.(*loss.Tolerances)
		return ok
	})
}

// refine goes on with the given tolerances divided by divisor, or with 0, exact.
func (r *ruleSet) refine(divisor int) error {
	if divisor == r.divisor {
		return nil
	}
	for i, rule := range r.given {
		if t, ok := rule.(*loss.Tolerances); ok {
			if err := r.run(i, t.Finer(divisor), r.savers[i]()); err != nil {
				return err
			}
		}
	}
	r.divisor = divisor
	return nil
}

func (r *ruleSet) states() (states [][]byte) {
	for _, save := range r.savers {
		if save != nil {
			states = append(states, save())
		}
	}
	return states
}

// edit applies the rules to the waiting message i, unless that has been done.
func (s *Sender) edit(i int) error {
	m := &s.state.Waiting[i]
	if m.Edited || len(s.rules.running) == 0 && len(s.state.Rules) == 0 {
		return nil
	}
	if err := s.chooseRung(len(m.Data)); err != nil {
		return err
	}
	data, err := s.coder.Rewrite(m.Data, m.Exact, s.rules.running)
	if err != nil {
		return err
	}
	s.backlog += len(data) - len(m.Data)
	m.Data, m.Edited = data, true
	s.rules.unsaved = append(s.rules.unsaved, s.state.SealedMessages+int64(i))
	return nil
}

// recordEdits adds the work of the rules to the changes to save. A sender that
// has no rules drops the states of earlier ones, since it does not follow the
// headers that they describe.
func (s *Sender) recordEdits() {
	if len(s.rules.unsaved) == 0 {
		return
	}
	for _, index := range s.rules.unsaved {
		if i := index - s.state.SealedMessages; i >= 0 {
			s.saver.Edit(index, s.state.Waiting[i])
		}
	}
	s.rules.unsaved = s.rules.unsaved[:0]
	if states := s.rules.states(); !slices.EqualFunc(states, s.state.Rules, bytes.Equal) {
		s.state.Rules = states
		s.saver.Rules(states)
	}
}
