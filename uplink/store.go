package uplink

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"sync"
)

// ErrLocked means that a state is open elsewhere, in this process or another.
var ErrLocked = errors.New("occ: the state is in use by another sender or receiver")

// A Store keeps the state of senders and receivers under their names. It must be
// safe for concurrent use.
type Store interface {
	// Open returns the state of that name for the caller's sole use, until the
	// caller closes it or its process dies. While the state is open elsewhere,
	// Open returns an error that wraps [ErrLocked]. A name may hold any bytes.
	Open(name string) (State, error)
}

// A State is a string of bytes that outlives its process. A write that has
// returned nil survives a power cut. A write that fails or is interrupted has
// either happened completely or not at all. A State does not keep the slices
// that it is given or returns, and is used by one goroutine at a time.
type State interface {
	// Load returns all the bytes, or none if nothing was ever written. Damage is
	// an error, and never an empty or shorter result.
	Load() ([]byte, error)
	// Append adds data to the end.
	Append(data []byte) error
	// Replace makes data the whole state.
	Replace(data []byte) error
	// Close releases the state. Later calls of the other methods fail.
	Close() error
}

// NewMemoryStore returns a Store that keeps its states in memory. They outlive
// a [Sender] or [Receiver], but not the process.
func NewMemoryStore() Store {
	return &memoryStore{data: map[string][]byte{}, open: map[string]*memoryState{}}
}

type memoryStore struct {
	mu   sync.Mutex
	data map[string][]byte
	open map[string]*memoryState
}

func (s *memoryStore) Open(name string) (State, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.open[name] != nil {
		return nil, ErrLocked
	}
	s.open[name] = &memoryState{s, name}
	return s.open[name], nil
}

type memoryState struct {
	store *memoryStore
	name  string
}

// locked calls use with the store's data, unless the state is closed.
func (s *memoryState) locked(use func(data map[string][]byte)) error {
	s.store.mu.Lock()
	defer s.store.mu.Unlock()
	if s.store.open[s.name] != s {
		return fmt.Errorf("occ: state: %w", fs.ErrClosed)
	}
	use(s.store.data)
	return nil
}

func (s *memoryState) Load() (loaded []byte, err error) {
	err = s.locked(func(data map[string][]byte) { loaded = bytes.Clone(data[s.name]) })
	return loaded, err
}

func (s *memoryState) Append(more []byte) error {
	return s.locked(func(data map[string][]byte) { data[s.name] = append(data[s.name], more...) })
}

func (s *memoryState) Replace(all []byte) error {
	return s.locked(func(data map[string][]byte) { data[s.name] = bytes.Clone(all) })
}

func (s *memoryState) Close() error {
	_ = s.locked(func(map[string][]byte) { delete(s.store.open, s.name) }) // it fails only if already closed
	return nil
}
