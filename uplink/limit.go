package uplink

import (
	"errors"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/occ/occ"
)

const (
	// countName is the state that holds the number of senders, in decimal.
	countName = "senders"
	// Another collector holds the count only for one write.
	countTries, countPause = 200, 10 * time.Millisecond
)

// A limitedStore refuses to begin more than a number of states. A Store cannot
// list its states, so the count is a state of its own.
type limitedStore struct {
	Store
	limit  int
	saving sync.Mutex // held while the count is written

	mu       sync.Mutex
	saved    int // the count in the Store, when it was last seen
	unsaved  int // states that are written and not yet counted there
	reserved int // open states that are still empty
}

func newLimitedStore(store Store, limit int) (*limitedStore, error) {
	s := &limitedStore{Store: store, limit: limit}
	var err error
	if s.saved, err = s.addToCount(0); errors.Is(err, ErrLocked) {
		err = nil // a collector died while it held the count; the first new sender reads it
	}
	return s, err
}

// addToCount changes the count in the Store, and returns it.
func (s *limitedStore) addToCount(n int) (count int, err error) {
	state, err := s.Store.Open(countName)
	for try := 1; errors.Is(err, ErrLocked) && try < countTries; try++ {
		time.Sleep(countPause)
		state, err = s.Store.Open(countName)
	}
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, state.Close()) }()
	text, err := state.Load()
	if err != nil {
		return 0, err
	} else if count, err = strconv.Atoi(string(text)); err != nil && len(text) > 0 {
		return 0, fmt.Errorf("%w: the count of senders is %.20q", occ.ErrDamaged, text)
	} else if n == 0 {
		return count, nil
	}
	return count + n, state.Replace(strconv.AppendInt(nil, int64(count+n), 10))
}

// saveCount brings the count in the Store up to date. Senders that are new
// at the same moment share one write.
func (s *limitedStore) saveCount() error {
	s.saving.Lock()
	defer s.saving.Unlock()
	s.mu.Lock()
	n := s.unsaved
	s.mu.Unlock()
	if n == 0 {
		return nil
	}
	count, err := s.addToCount(n)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.saved, s.unsaved = count, s.unsaved-n
	return nil
}

func (s *limitedStore) Open(name string) (State, error) {
	state, err := s.Store.Open(name)
	if err != nil {
		return nil, err
	}
	return &limitedState{State: state, store: s}, nil
}

// A limitedState relies on a receiver to load it once, and to begin with Replace.
type limitedState struct {
	State
	store    *limitedStore
	reserved bool
}

// Load refuses a new sender, so that none of its messages is handed over.
func (s *limitedState) Load() ([]byte, error) {
	data, err := s.State.Load()
	if err != nil || len(data) > 0 {
		return data, err
	}
	s.store.mu.Lock()
	defer s.store.mu.Unlock()
	if s.store.saved+s.store.unsaved+s.store.reserved >= s.store.limit {
		return nil, fmt.Errorf("%w: the sender is new, and the collector has reached its limit of %d senders", occ.ErrTooLarge, s.store.limit)
	}
	s.reserved = true
	s.store.reserved++
	return nil, nil
}

// release gives up the reservation, and counts the state if it is used.
func (s *limitedState) release(used bool) {
	s.store.mu.Lock()
	defer s.store.mu.Unlock()
	s.reserved = false
	if s.store.reserved--; used {
		s.store.unsaved++
	}
}

// Replace writes the state first, since messages that were handed over must not
// be repeated for the sake of the count. If that cannot be saved, the next new
// sender tries again.
func (s *limitedState) Replace(data []byte) error {
	if err := s.State.Replace(data); err != nil || !s.reserved {
		return err
	}
	s.release(true)
	return s.store.saveCount()
}

func (s *limitedState) Close() error {
	if s.reserved {
		s.release(false)
	}
	return s.State.Close()
}
