package socket

import (
	"cmp"
	"fmt"
	"time"
)

const (
	// closeWait is the longest that Close blocks its caller.
	closeWait = time.Second
	// quickClose is how long Close waits for the connection itself to close, so
	// that a socket whose peer has already ended is usually gone when it returns.
	quickClose = time.Millisecond
)

// An Ending says how to close a Socket.
type Ending struct {
	// Orderly is set if the backlog holds the end of the stream, which is worth
	// waiting for. Text is set if it also holds text, whose loss is an error.
	Orderly, Text bool
	// Linger, if not nil, is the longest time for which the socket stays open.
	Linger *time.Duration
	// AwaitEnd reads from the connection until the peer's stream ends or the
	// read fails. If the peer sends more text instead, it returns true at once.
	AwaitEnd func() (moreText bool)
}

// Close makes pending calls return, sends the backlog and closes the connection.
//
// The end of the peer's stream is data, and TCP answers data for a closed socket
// with a reset, which destroys whatever is still on its way to the peer. So a
// socket is only half closed at first, and lingers in the background.
func (s *Socket) Close(e Ending) error {
	s.mu.Lock()
	s.closed = true
	s.notify()
	s.mu.Unlock()
	_ = s.conn.SetWriteDeadline(time.Time{}) // if that fails, so will the write
	lingers := s.conn.SetReadDeadline(longAgo) == nil && isSocket(s.conn)

	timeout := time.After(closeWait)
	result, closed := make(chan error, 1), make(chan error, 1)
	sent := make(chan struct{})
	go func() {
		defer close(sent)
		err := s.flush(false)
		result <- err
		if err == nil && lingers {
			_ = s.CloseWrite() // the stream's end has already told the peer
		}
	}()
	if lingers {
		go func() {
			s.linger(e, sent)
			_ = s.conn.Close() // the caller may have returned long ago
			closed <- nil
		}()
	}

	var lost error
	if e.Orderly {
		select {
		case lost = <-result:
		case <-timeout:
			lost, timeout = fmt.Errorf("occ: the peer has not taken all the text after %v", closeWait), nil
		}
	}
	if !e.Text {
		lost = nil // with plain TCP, closing does not fail because the peer has gone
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
