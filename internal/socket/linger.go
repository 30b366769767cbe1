package socket

import (
	"net"
	"time"
)

const (
	// QuietLinger is how long a socket waits for the peer's end once the peer has
	// acknowledged all its bytes. Where the system cannot tell what has been
	// acknowledged it waits for blindLinger, and it never waits beyond maxLinger.
	QuietLinger = 5 * time.Second
	blindLinger = time.Minute
	maxLinger   = 10 * time.Minute

	// trailerWait is how long a connection without CloseWrite waits for what may
	// follow the end of the peer's stream, such as the closing alert of TLS.
	trailerWait = 100 * time.Millisecond

	// The send queue is polled at intervals that double from firstPoll to lastPoll.
	firstPoll = 5 * time.Millisecond
	lastPoll  = time.Second
)

// longAgo is a deadline that interrupts a pending read.
var longAgo = time.Unix(1, 0)

// A peerState is what a lingering socket has learned of its peer.
type peerState uint8

const (
	peerSilent  peerState = iota
	peerEnded             // its stream has ended, but its connection may still send
	peerClosed            // nothing more can arrive
	peerWriting           // it sent text, and must learn that nobody reads
)

// isSocket reports whether conn is, or wraps, a socket of the system.
func isSocket(conn net.Conn) bool {
	switch conn.LocalAddr().(type) {
	case *net.TCPAddr, *net.UnixAddr:
		return true
	}
	return false
}

// underlying returns the connection beneath TLS, or conn itself.
func underlying(conn net.Conn) net.Conn {
	if tls, ok := conn.(interface{ NetConn() net.Conn }); ok {
		return tls.NetConn()
	}
	return conn
}

// linger returns when closing the socket can do no more harm than it would on
// plain TCP, or when its time is up. The channel sent is closed once the
// connection has taken the whole backlog.
func (s *Socket) linger(e Ending, sent <-chan struct{}) {
	longest, blind := maxLinger, blindLinger
	if e.Linger != nil {
		longest, blind = *e.Linger, *e.Linger
	}
	states := make(chan peerState, 1)
	go func() { states <- s.watchPeer(e.AwaitEnd) }()

	start := time.Now()
	peer, busy, poll := peerSilent, start, firstPoll
	for {
		queued, known := s.unacknowledged(s.conn)
		if _, unix := s.conn.LocalAddr().(*net.UnixAddr); unix && peer == peerWriting {
			queued = 0 // closing a Unix socket never destroys what it has sent
		}
		delivered := sent == nil && queued == 0
		if !delivered {
			busy = time.Now()
		}
		patience := blind
		if known {
			patience = QuietLinger
		}
		left := min(longest-time.Since(start), patience-time.Since(busy))
		if sent != nil { // even with no lingering, the backlog has the time that Close gives it
			left = max(left, closeWait-time.Since(start))
		}
		if left <= 0 || peer != peerSilent && delivered || peer == peerClosed && sent == nil {
			break
		}
		select {
		case <-sent:
			sent, busy = nil, time.Now()
		case peer = <-states:
			poll = firstPoll
			if peer == peerWriting {
				longest = min(longest, time.Since(start)+closeWait)
			}
		case <-time.After(min(poll, left)):
			poll = min(2*poll, lastPoll)
		}
	}
	// Plain TCP would have answered the peer's text with a reset, so that its next write fails.
	if tcp, ok := underlying(s.conn).(*net.TCPConn); ok && peer == peerWriting {
		if queued, known := s.unacknowledged(s.conn); known && queued == 0 {
			_ = tcp.SetLinger(0) // without it, the peer learns one write later
		}
	}
}

// watchPeer reads what the peer sends after Close.
func (s *Socket) watchPeer(awaitEnd func() bool) peerState {
	if awaitEnd() {
		return peerWriting
	}
	wait := trailerWait
	if _, ok := s.conn.(halfCloser); ok {
		wait = QuietLinger // the peer has been told that this end is closed, and will soon follow
	}
	_ = s.conn.SetReadDeadline(time.Now().Add(wait)) // if that fails, so will the read
	switch n, err := s.conn.Read(make([]byte, 1)); {
	case n > 0:
		return peerWriting
	case IsTimeout(err):
		return peerEnded
	}
	return peerClosed
}
