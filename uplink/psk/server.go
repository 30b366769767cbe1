package psk

import (
	"container/list"
	"crypto/rand"
	"errors"
	"net"
	"sync"

	"github.com/pion/dtls/v3/pkg/protocol/handshake"

	"github.com/occ/occ/internal/transport"
)

// A session is in one of three stages. A running one takes about 50 kB, mostly
// for its goroutines, and a parked one about 1 kB.
type stage int

const (
	handshaking stage = iota
	running
	parked
	ended
)

// defaultLimits are the most sessions in each stage. Past a limit, the least
// recently used session is parked if it is running, and otherwise ended, after
// which its sender handshakes again. So strangers only displace other handshakes.
var defaultLimits = [ended]int{handshaking: 1024, running: 512, parked: 100_000}

type server struct {
	security
	events  transport.ServerEvents
	limits  [ended]int
	workers sync.WaitGroup

	mu     sync.Mutex
	byID   map[connectionID]*session
	byName map[string]*session // a name has only its newest session
	stages [ended]list.List    // of *session, the least recently used first
}

func (s security) NewServer(events transport.ServerEvents) (transport.Server, error) {
	if s.shared {
		if err := checkKey(s.keyOf("")); err != nil {
			return nil, err
		}
	}
	return &server{security: s, events: events, limits: defaultLimits, byID: map[connectionID]*session{}, byName: map[string]*session{}}, nil
}

// Handle routes a packet by its connection ID, never by its address, which may
// change even during a handshake.
func (s *server) Handle(packet []byte, from net.Addr) {
	var err error
	if id, ok := findID(packet); ok {
		if !s.route(id, packet, from) {
			s.events.Write(unknownSession(id), from) // shorter than any record with an ID
		}
	} else if isHandshake(packet, handshake.TypeClientHello) {
		err = s.greet(packet, from)
	} else if transport.IsPlain(packet) {
		err = errors.New("occ: the sender has no key, and this collector needs one")
	} else {
		err = transport.ErrForeign
	}
	if err != nil {
		s.events.Refused(from, err)
	}
}

// route gives a packet to the session with that ID, and reports whether there is one.
func (s *server) route(id connectionID, packet []byte, from net.Addr) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	c := s.byID[id]
	if c == nil || !s.wake(c) {
		return false
	}
	c.put(packet, from)
	return true
}

// greet starts a session for each ClientHello, even a repeated one. The sender
// goes on with the first answer that reaches it, and the others time out.
func (s *server) greet(packet []byte, from net.Addr) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	c := &session{server: s}
	for taken := true; taken; _, taken = s.byID[c.id] {
		_, _ = rand.Read(c.id[:]) // it never fails
	}
	if err := c.accept(from); err != nil {
		return err
	}
	s.byID[c.id] = c
	s.move(c, handshaking)
	c.put(packet, from)
	return nil
}

// establish makes c the session of a name, unless c has been ended.
func (s *server) establish(c *session, name string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if c.stage == ended {
		return false
	}
	if old := s.byName[name]; old != nil {
		s.end(old)
	}
	c.name, s.byName[name] = name, c
	s.move(c, running)
	return true
}

// wake marks a session as used, resumes it if it is parked, and reports whether it is usable.
func (s *server) wake(c *session) bool {
	switch {
	case c.stage == ended:
		return false
	case c.stage == parked && c.resume() != nil:
		s.end(c)
		return false
	case c.stage == parked:
		s.move(c, running)
	default:
		s.move(c, c.stage)
	}
	return true
}

// move makes c the most recently used of a stage, and enforces the stage's limit.
func (s *server) move(c *session, to stage) {
	if c.place != nil {
		s.stages[c.stage].Remove(c.place)
	}
	c.stage, c.place = to, s.stages[to].PushBack(c)
	if s.stages[to].Len() <= s.limits[to] {
		return
	}
	oldest := s.stages[to].Front().Value.(*session)
	if to == running && oldest.park() {
		s.move(oldest, parked)
	} else {
		s.end(oldest)
	}
}

func (s *server) end(c *session) {
	if c.stage == ended {
		return
	}
	s.stages[c.stage].Remove(c.place)
	delete(s.byID, c.id)
	delete(s.byName, c.name)
	c.stage = ended
	if c.pipe != nil {
		_ = c.pipe.Close() // its goroutine then closes the rest
	}
}

func (s *server) Close() {
	s.mu.Lock()
	for _, c := range s.byID {
		s.end(c)
	}
	s.mu.Unlock()
	s.workers.Wait()
}
