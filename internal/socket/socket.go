// Package socket moves compressed bytes over a connection, so that what plain TCP
// would deliver is delivered. It knows nothing of what the bytes mean.
package socket

import (
	"io"
	"net"
	"os"
	"sync"
	"time"
)

// maxWrite is the most that goes out in one write. It is what a reader's buffer
// holds, since a socket that keeps messages apart drops what a read leaves of one.
const maxWrite = 4096

// A Socket sends from a goroutine of its own, and keeps the write deadline to
// itself. So bytes that it has taken go out even if the caller stops waiting,
// and a time-out never reaches TLS, which would not survive it.
type Socket struct {
	conn net.Conn

	mu       sync.Mutex
	changed  chan struct{} // closed when a field below changes; nil if nobody waits
	backlog  []byte
	sending  bool
	err      error // of the last write
	reported bool  // a caller has been told err
	deadline time.Time
	closed   bool
}

// New returns the Socket over conn.
func New(conn net.Conn) *Socket { return &Socket{conn: conn} }

// Write adds p to the backlog. Nothing is sent before Flush or Close.
func (s *Socket) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.backlog = append(s.backlog, p...)
	return len(p), nil
}

// Flush waits until the connection has taken the backlog, the deadline has
// passed or the Socket is closed. Only a time-out leaves the link usable.
func (s *Socket) Flush() error { return s.flush(true) }

func (s *Socket) flush(forCaller bool) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if IsTimeout(s.err) { // someone had set a deadline on the connection itself
		s.err, s.reported = nil, false
	}
	if s.err == nil && !s.sending && len(s.backlog) > 0 {
		s.sending = true
		go s.send()
	}
	for {
		switch {
		case s.err != nil:
			s.reported = s.reported || forCaller
			return s.err
		case !s.sending:
			return nil
		case !forCaller:
			s.await(time.Time{})
		case s.expired() != nil:
			return s.expired()
		default:
			s.await(s.deadline)
		}
	}
}

func (s *Socket) send() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(s.backlog) > 0 && s.err == nil {
		piece := s.backlog[:min(len(s.backlog), maxWrite)]
		s.mu.Unlock()
		n, err := s.conn.Write(piece)
		if err = s.lasting(err); err == nil && n < len(piece) {
			err = io.ErrShortWrite
		}
		s.mu.Lock()
		s.backlog, s.err = s.backlog[n:], err
	}
	if len(s.backlog) == 0 {
		s.backlog = nil
	}
	s.sending = false
	s.notify()
}

// await lets go of the lock until something changes or the time has come.
func (s *Socket) await(until time.Time) {
	if s.changed == nil {
		s.changed = make(chan struct{})
	}
	changed := s.changed
	s.mu.Unlock()
	defer s.mu.Lock()
	var timeout <-chan time.Time
	if !until.IsZero() {
		timeout = time.After(time.Until(until))
	}
	select {
	case <-changed:
	case <-timeout:
	}
}

func (s *Socket) notify() {
	if s.changed != nil {
		close(s.changed)
		s.changed = nil
	}
}

// Expired returns an error if the Socket is closed or the deadline has passed.
func (s *Socket) Expired() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.expired()
}

func (s *Socket) expired() error {
	switch {
	case s.closed:
		return net.ErrClosed
	case !s.deadline.IsZero() && !s.deadline.After(time.Now()):
		return os.ErrDeadlineExceeded
	}
	return nil
}

// Pending reports whether there are bytes that have not gone out, and of whose
// loss no caller has been told.
func (s *Socket) Pending() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.backlog) > 0 && (!s.reported || IsTimeout(s.err))
}

// SetWriteDeadline limits the wait of Flush, and takes the place of any
// deadline that the connection itself had.
func (s *Socket) SetWriteDeadline(t time.Time) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return net.ErrClosed
	}
	s.deadline = t
	s.notify()
	return s.conn.SetWriteDeadline(time.Time{})
}

// SetReadDeadline sets that of the connection, until Close takes it over.
func (s *Socket) SetReadDeadline(t time.Time) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return net.ErrClosed
	}
	return s.conn.SetReadDeadline(t)
}

// CloseWrite shuts the writing side of the connection, if it has one to shut.
func (s *Socket) CloseWrite() error {
	if half, ok := s.conn.(interface{ CloseWrite() error }); ok {
		return half.CloseWrite()
	}
	return nil
}
