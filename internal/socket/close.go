package socket

import (
	"cmp"
	"fmt"
	"net"
	"time"
)

const (
	// closeWait is how long Close keeps its caller waiting, at most.
	closeWait = time.Second
	// quickClose lets a socket whose peer has already ended be gone when Close returns.
	quickClose = time.Millisecond

	// A socket lingers until the peer has had all the bytes for quietLinger. If
	// the system cannot tell, that is taken to be so after blindLinger.
	quietLinger = 5 * time.Second
	blindLinger = time.Minute
	maxLinger   = 10 * time.Minute
)

// An Ending says how to close a Socket.
type Ending struct {
	// Orderly is set if the backlog holds the end of the stream, which is worth
	// waiting for. Text is set if it also holds text, whose loss is an error.
	Orderly, Text bool
	// Drain reads and drops the end of the peer's stream. It reports whether
	// the connection ended there, with no more text.
	Drain func() bool
}

// Close makes pending calls return, sends the backlog and closes the connection.
//
// The end of a stream is data, and TCP answers data for a closed socket with a
// reset, which destroys what was still on its way to the peer. So a socket is
// only half closed at first, and lingers in the background for the peer's end.
func (s *Socket) Close(e Ending) error {
	s.mu.Lock()
	s.closed = true
	s.notify()
	s.mu.Unlock()
	_ = s.conn.SetWriteDeadline(time.Time{}) // if that fails, so will the write
	lingers := s.conn.SetReadDeadline(time.Unix(1, 0)) == nil && isSocket(s.conn)

	timeout := time.After(closeWait)
	sent, closed := make(chan error, 1), make(chan error, 1)
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		err := s.flush(false)
		if sent <- err; err == nil && lingers {
			_ = s.CloseWrite() // the peer has the stream's end, and needs no more
		}
	}()
	if lingers {
		go func() {
			s.linger(e.Drain, ended)
			_ = s.conn.Close() // nobody may be left to tell
			closed <- nil
		}()
	}

	var lost error
	if e.Orderly {
		select {
		case lost = <-sent:
		case <-timeout:
			lost, timeout = fmt.Errorf("occ: the peer has not taken all the text after %v", closeWait), nil
		}
	}
	if !e.Text {
		lost = nil // a peer that has gone needs no end
	}
	if !lingers {
		go func() { closed <- s.conn.Close() }()
	}
	if lingers || timeout == nil {
		timeout = time.After(quickClose)
	}
	select {
	case err := <-closed:
		return cmp.Or(lost, err)
	case <-timeout:
		return lost
	}
}

// isSocket reports whether conn is, or wraps, a socket of the system.
func isSocket(conn net.Conn) bool {
	switch conn.LocalAddr().(type) {
	case *net.TCPAddr, *net.UnixAddr:
		return true
	}
	return false
}

// linger returns when closing the socket can do no more harm than it would on
// plain TCP, or when its time is up. Ended is closed once all has been sent.
func (s *Socket) linger(drain func() bool, ended <-chan struct{}) {
	drained := make(chan bool, 1)
	go func() { drained <- drain() }()
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	start := time.Now()
	busy, limit := start, start.Add(maxLinger)
	for ended != nil || drained != nil {
		select {
		case <-ended:
			ended = nil
		case clean := <-drained:
			if drained = nil; !clean { // the peer still writes, and must learn that nobody reads
				limit = time.Now()
			}
		case now := <-ticker.C:
			queued, known := unacknowledged(s.conn)
			if ended != nil || queued > 0 {
				busy = now
			}
			if quiet := now.Sub(busy); now.After(limit) || known && quiet >= quietLinger || quiet >= blindLinger {
				return
			}
		}
	}
}
