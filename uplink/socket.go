package uplink

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/occ/occ/internal/transport"
)

const (
	// errorPause keeps a socket that only fails from taking a whole core.
	errorPause = 20 * time.Millisecond
	// maxReports bounds the kinds of trouble that are reported in one outage.
	maxReports = 16
)

// A socket is the sender's. Every packet passes through its write or its read,
// including those of handshakes.
type socket struct {
	conn   io.ReadWriteCloser
	unsent atomic.Bool // a write has failed since this was last cleared

	mu       sync.Mutex
	tell     func(error)
	reported map[string]bool // since the last reply
}

func newSocket(conn io.ReadWriteCloser, tell func(error)) *socket {
	return &socket{conn: conn, tell: tell, reported: map[string]bool{}}
}

func (s *socket) write(packet []byte) {
	if _, err := s.conn.Write(packet); err != nil && !isClosed(err) {
		s.unsent.Store(true)
		s.reportNetwork(err)
	}
}

// read hands over each packet, until the socket is closed or ctx is done.
func (s *socket) read(ctx context.Context, handle func(packet []byte)) error {
	buffer := make([]byte, transport.MaxPacket)
	for ctx.Err() == nil {
		n, err := s.conn.Read(buffer)
		switch {
		case err == nil:
			handle(bytes.Clone(buffer[:n]))
		case isClosed(err):
			return fmt.Errorf("occ: %w", err)
		default:
			s.reportNetwork(err)
			sleep(ctx, errorPause)
		}
	}
	return nil
}

func isClosed(err error) bool {
	return errors.Is(err, net.ErrClosed) || errors.Is(err, io.EOF) || errors.Is(err, io.ErrClosedPipe)
}

// reportNetwork leaves out the local port, which would make each error a new kind.
func (s *socket) reportNetwork(err error) {
	if lookup, ok := errors.AsType[*net.DNSError](err); ok {
		s.reportKind(lookup.Name, fmt.Errorf("occ: %w", err))
	} else if op, ok := errors.AsType[*net.OpError](err); ok {
		cause := op.Err
		if call, ok := errors.AsType[*os.SyscallError](cause); ok {
			cause = call.Err
		}
		s.report(fmt.Errorf("occ: cannot reach %v: %w", op.Addr, cause))
	} else {
		s.report(fmt.Errorf("occ: %w", err))
	}
}

func (s *socket) report(err error) { s.reportKind(err.Error(), err) }

func (s *socket) reportKind(kind string, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.tell != nil && !s.reported[kind] && len(s.reported) < maxReports {
		s.reported[kind] = true
		s.tell(err)
	}
}

func (s *socket) forgetReports() {
	s.mu.Lock()
	defer s.mu.Unlock()
	clear(s.reported)
}
