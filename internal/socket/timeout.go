package socket

import (
	"errors"
	"fmt"
)

// IsTimeout reports whether err is a time-out, after which a call may be made again.
func IsTimeout(err error) bool {
	var t interface{ Timeout() bool }
	return errors.As(err, &t) && t.Timeout()
}

// Read reads from the connection. It gives a time-out only if a later Read can succeed.
func (s *Socket) Read(p []byte) (int, error) {
	n, err := s.conn.Read(p)
	return n, s.lasting(err)
}

// lasting turns a time-out that the connection will repeat for ever into a plain
// error, so that a caller who retries does not spin. Package crypto/tls has two
// such time-outs: one in a handshake, and one in a write, which it marks as not temporary.
func (s *Socket) lasting(err error) error {
	if !IsTimeout(err) {
		return err
	}
	tls, ok := s.conn.(interface{ Handshake() error })
	var t interface{ Temporary() bool }
	if ok && tls.Handshake() != nil || errors.As(err, &t) && !t.Temporary() {
		return fmt.Errorf("occ: the connection cannot be used after this failure: %s", err.Error())
	}
	return err
}
