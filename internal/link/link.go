// Package link moves compressed bytes over a connection, so that what plain TCP
// would deliver is delivered. It knows nothing of what the bytes mean.
package link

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

// A Link sends from a goroutine of its own, and keeps the write deadline to
// itself. So bytes that it has taken go out even if the caller stops waiting,
// and a time-out never reaches TLS, which would not survive it.
type Link struct {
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

// New returns the link over conn.
func New(conn net.Conn) *Link { return &Link{conn: conn} }

// Write adds p to the backlog. Nothing is sent before Flush or Close.
func (l *Link) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.backlog = append(l.backlog, p...)
	return len(p), nil
}

// Flush waits until the connection has taken the backlog, the deadline has
// passed or the link is closed. Only a time-out leaves the link usable.
func (l *Link) Flush() error { return l.flush(true) }

func (l *Link) flush(forCaller bool) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if IsTimeout(l.err) { // someone had set a deadline on the connection itself
		l.err, l.reported = nil, false
	}
	if l.err == nil && !l.sending && len(l.backlog) > 0 {
		l.sending = true
		go l.send()
	}
	for {
		switch {
		case l.err != nil:
			l.reported = l.reported || forCaller
			return l.err
		case !l.sending:
			return nil
		case !forCaller:
			l.await(time.Time{})
		case l.expired() != nil:
			return l.expired()
		default:
			l.await(l.deadline)
		}
	}
}

func (l *Link) send() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for len(l.backlog) > 0 && l.err == nil {
		piece := l.backlog[:min(len(l.backlog), maxWrite)]
		l.mu.Unlock()
		n, err := l.conn.Write(piece)
		if err = l.lasting(err); err == nil && n < len(piece) {
			err = io.ErrShortWrite
		}
		l.mu.Lock()
		l.backlog, l.err = l.backlog[n:], err
	}
	if len(l.backlog) == 0 {
		l.backlog = nil
	}
	l.sending = false
	l.notify()
}

// await lets go of the lock until something changes or the time has come.
func (l *Link) await(until time.Time) {
	if l.changed == nil {
		l.changed = make(chan struct{})
	}
	changed := l.changed
	l.mu.Unlock()
	defer l.mu.Lock()
	var timeout <-chan time.Time
	if !until.IsZero() {
		timeout = time.After(time.Until(until))
	}
	select {
	case <-changed:
	case <-timeout:
	}
}

func (l *Link) notify() {
	if l.changed != nil {
		close(l.changed)
		l.changed = nil
	}
}

// Expired returns an error if the link is closed or the deadline has passed.
func (l *Link) Expired() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.expired()
}

func (l *Link) expired() error {
	switch {
	case l.closed:
		return net.ErrClosed
	case !l.deadline.IsZero() && !l.deadline.After(time.Now()):
		return os.ErrDeadlineExceeded
	}
	return nil
}

// Pending reports whether there are bytes that have not gone out, and of whose
// loss no caller has been told.
func (l *Link) Pending() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.backlog) > 0 && (!l.reported || IsTimeout(l.err))
}

// SetWriteDeadline limits the wait of Flush, and takes the place of any
// deadline that the connection itself had.
func (l *Link) SetWriteDeadline(t time.Time) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return net.ErrClosed
	}
	l.deadline = t
	l.notify()
	return l.conn.SetWriteDeadline(time.Time{})
}

// SetReadDeadline sets that of the connection, until Close takes it over.
func (l *Link) SetReadDeadline(t time.Time) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return net.ErrClosed
	}
	return l.conn.SetReadDeadline(t)
}

// CloseWrite shuts the writing side of the connection, if it has one to shut.
func (l *Link) CloseWrite() error {
	if half, ok := l.conn.(interface{ CloseWrite() error }); ok {
		return half.CloseWrite()
	}
	return nil
}
