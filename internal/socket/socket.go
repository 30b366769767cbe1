// Package socket moves compressed bytes over a connection, and delivers whatever
// plain TCP would deliver. It does not interpret the bytes.
package socket

import (
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

// maxWrite is the largest single write. It equals the size of a reader's buffer,
// because a socket that preserves message boundaries drops the part of a
// message that does not fit a read.
const maxWrite = 4096

// A Socket writes from a goroutine of its own, and enforces the write deadline
// itself. Bytes that it has taken therefore go out even if the caller stops
// waiting, and a time-out never reaches TLS, which cannot recover from one.
type Socket struct {
	conn           net.Conn
	unacknowledged func(net.Conn) (n int, known bool) // replaced in tests

	mu       sync.Mutex
	changed  chan struct{} // closed when a field below changes; nil if nobody waits
	backlog  []byte
	sending  bool
	err      error // of the last write
	reported bool  // a caller has been given err
	deadline time.Time
	closed   bool

	readDeadline atomic.Pointer[time.Time] // nil if there is none
}

// New returns the Socket over conn.
func New(conn net.Conn) *Socket { return &Socket{conn: conn, unacknowledged: unacknowledged} }

// Write adds p to the backlog. Nothing is sent before Send, Flush or Close.
func (s *Socket) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.backlog = append(s.backlog, p...)
	return len(p), nil
}

// Send starts to send the backlog, and does not wait. The next Flush reports any failure.
func (s *Socket) Send() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.startSending()
}

func (s *Socket) startSending() {
	if IsTimeout(s.err) { // it came from a deadline on the connection itself, so try again
		s.err, s.reported = nil, false
	}
	if s.err == nil && !s.sending && len(s.backlog) > 0 {
		s.sending = true
		go s.send()
	}
}

// Flush waits until the connection has taken the backlog, the deadline has
// passed or the Socket is closed. Only a time-out leaves the Socket usable.
func (s *Socket) Flush() error { return s.flush(true) }

func (s *Socket) flush(forCaller bool) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.startSending()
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

// await releases the lock until the state changes or the given time comes. A zero time never comes.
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

// WriteExpired returns an error if the Socket is closed or the write deadline has passed.
func (s *Socket) WriteExpired() error {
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

// Pending reports whether the backlog holds bytes, unless a caller has already
// been given the error by which they were lost.
func (s *Socket) Pending() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.backlog) > 0 && (!s.reported || IsTimeout(s.err))
}

// SetWriteDeadline limits the wait of Flush, and replaces any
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

// SetReadDeadline sets the connection's read deadline, which Close later overrides.
func (s *Socket) SetReadDeadline(t time.Time) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return net.ErrClosed
	}
	err := s.conn.SetReadDeadline(t)
	if err != nil || t.IsZero() {
		s.readDeadline.Store(nil)
	} else {
		s.readDeadline.Store(&t)
	}
	return err
}

// ReadExpired returns a time-out if the read deadline has passed. It is cheap
// enough to be polled while buffered input is decoded.
func (s *Socket) ReadExpired() error {
	if t := s.readDeadline.Load(); t != nil && time.Until(*t) <= 0 {
		return os.ErrDeadlineExceeded
	}
	return nil
}

type halfCloser interface{ CloseWrite() error }

// CloseWrite shuts the writing side of the connection, if it has one to shut.
func (s *Socket) CloseWrite() error {
	if half, ok := s.conn.(halfCloser); ok {
		return half.CloseWrite()
	}
	return nil
}
