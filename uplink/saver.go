package uplink

import (
	"errors"
	"fmt"

	"github.com/occ/occ/internal/journal"
)

// A state is compacted once it is twice the size of its snapshot and this much
// more, so that compacting costs a fixed share of the writing.
const compactSlack = 128 << 10

// A saver writes the state of one end to its Store, as changes or as a snapshot.
// Memory is always the truth: after a failed write, the next one is a snapshot.
type saver struct {
	journal.Changes
	state      State // nil if there is no Store
	stale      bool  // only a snapshot can bring the saved state up to date
	size, live int   // of the saved state, and of its last snapshot
}

// open locks a state, and returns what it holds. After an error nothing is open.
func (s *saver) open(store Store, name string) ([]byte, error) {
	*s = saver{stale: true}
	if store == nil {
		return nil, nil
	}
	state, err := store.Open(name)
	if err != nil {
		return nil, err
	}
	data, err := state.Load()
	if err != nil {
		return nil, errors.Join(err, state.Close())
	}
	s.state, s.stale, s.size = state, len(data) == 0, len(data)
	return data, nil
}

// save writes the changes. The caller has ended them with a record of progress.
func (s *saver) save(snapshot func() []byte) (err error) {
	changes := s.Take()
	if s.state == nil {
		s.stale = false
		return nil
	}
	if s.size += len(changes); s.live == 0 && s.size > compactSlack {
		s.live = len(snapshot()) // not known since the state was loaded
	}
	if s.stale || s.size > 2*s.live+compactSlack {
		all := snapshot()
		s.size, s.live = len(all), len(all)
		err = s.state.Replace(all)
	} else {
		err = s.state.Append(changes)
	}
	if s.stale = err != nil; err != nil {
		return fmt.Errorf("occ: the state cannot be saved: %w", err)
	}
	return nil
}

// hasChanges reports whether the saved state is behind, not counting progress.
func (s *saver) hasChanges() bool { return s.stale || !s.IsEmpty() }

func (s *saver) close() error {
	state := s.state
	if s.state = nil; state == nil {
		return nil
	}
	return state.Close()
}
