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
	savers  []func() []byte // of the resumers among them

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
	r.running, r.savers = nil, nil
	for _, rule := range rules {
		resumer, ok := rule.(loss.Resumer)
		if !ok {
			r.running = append(r.running, startedRule(rule.Start()))
			continue
		}
		var state []byte
		if i := len(r.savers); i < len(states) && len(states[i]) > 0 {
			state = states[i]
		}
		rewrite, save, err := resumer.Resume(state)
		if err != nil {
			return fmt.Errorf("%w: %w", occ.ErrDamaged, err)
		}
		r.running, r.savers = append(r.running, startedRule(rewrite)), append(r.savers, save)
	}
	return nil
}

func (r *ruleSet) states() [][]byte {
	states := make([][]byte, len(r.savers))
	for i, save := range r.savers {
		states[i] = save()
	}
	return states
}

// edit applies the rules to the waiting message i, unless that has been done.
func (s *Sender) edit(i int) error {
	m := &s.state.Waiting[i]
	if m.Edited || len(s.rules.running) == 0 && len(s.state.Rules) == 0 {
		return nil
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
