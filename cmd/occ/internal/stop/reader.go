package stop

import (
	"context"
	"io"
	"time"
)

const (
	// After a stop, a reader still takes what is in the pipe and the last words
	// of a writer that got the same signal. It waits for input up to drainTime
	// in all, and takes up to drainBytes, which is what a pipe holds on Linux.
	drainTime  = 250 * time.Millisecond
	drainBytes = 64 << 10
	// drainStep is the most that one wait counts for, so that a process which
	// the system has paused does not use up drainTime without having looked.
	drainStep = drainTime / 10
	// lineBytes is how far a reader goes beyond drainBytes to complete a line.
	lineBytes = 4 << 10
)

// Reader returns a reader of a pipe or a terminal that gives io.EOF shortly
// after ctx ends, even while a read of src is blocked. It calls [Gently].
//
// The caller reads up to io.EOF and finishes its work as at the input's real
// end, under [context.WithoutCancel].
func Reader(ctx context.Context, src io.Reader) io.Reader {
	Gently()
	return &reader{ctx: ctx, src: src, results: make(chan result, 1)}
}

type reader struct {
	ctx     context.Context
	src     io.Reader
	buf     []byte // src reads into this, since a read may outlast its caller
	results chan result
	ended   bool // a read was abandoned, or enough has been drained

	waited  time.Duration // since the stop
	drained int
}

type result struct {
	n   int
	err error
}

func (r *reader) Read(p []byte) (int, error) {
	if r.ended {
		return 0, io.EOF
	}
	size := len(p)
	if r.ctx.Err() != nil {
		size = min(size, max(drainBytes-r.drained, 1))
	}
	if size > len(r.buf) {
		r.buf = make([]byte, size)
	}
	go func() {
		n, err := r.src.Read(r.buf[:size])
		r.results <- result{n, err}
	}()
	got := r.await()
	n := copy(p, r.buf[:got.n])
	if r.ctx.Err() != nil && n > 0 {
		r.drained += n
		r.ended = r.drained >= drainBytes && p[n-1] == '\n' || r.drained >= drainBytes+lineBytes
	}
	return n, got.err
}

// await returns the result of the pending read, or io.EOF if it takes too long after a stop.
func (r *reader) await() result {
	select {
	case got := <-r.results:
		return got
	case <-r.ctx.Done():
	}
	for r.waited < drainTime {
		start := time.Now()
		select {
		case got := <-r.results:
			// If the time is up while the source is still busy, only complete the line.
			if r.waited += min(time.Since(start), drainStep); r.waited >= drainTime {
				r.waited, r.drained = drainTime-drainStep, max(r.drained, drainBytes)
			}
			return got
		case <-time.After(drainStep):
			r.waited += drainStep
		}
	}
	r.ended = true
	return result{err: io.EOF}
}
