package occ

import (
	"cmp"
	"net"
	"sync"
	"time"

	"github.com/occ/occ/internal/send"
	"github.com/occ/occ/internal/socket"
)

// WithDelay lets a Conn gather writes for up to d before it sends them, so that
// many short writes share one frame, one check and one TCP segment. The time
// counts from the oldest write that has not been sent. [Conn.Flush], CloseWrite
// and Close send at once. If a delayed send fails, the next of those calls, or
// the next Write, returns the error. The default is 0: each Write is sent at once.
func WithDelay(d time.Duration) Option {
	return func(c *config) error {
		c.delay, c.textOption = d, "WithDelay"
		return require(d >= 0, "the delay is %v, must not be negative", d)
	}
}

// An outgoing is the stream that a Conn writes. Its lock is held while text is
// compressed and never while waiting for the peer, so the timer can always take it.
type outgoing struct {
	sync.Mutex
	writer   *Writer     // nil before the first write, and once it is released
	uncoded  int         // bytes that the writer has taken since it last caught up
	gathered bool        // the writer holds text that is not in the socket's backlog
	timer    *time.Timer // sends the gathered text; nil unless it is running
}

// Write compresses p and sends it at once, or within the time of [WithDelay].
// A long p goes out frame by frame.
//
// After a time-out it may be called again. The count that it returned is of
// the text that it took, which reaches the peer without any further call.
func (c *Conn) Write(p []byte) (int, error) { return c.write(p, false) }

// WriteExact is like Write, but none of p is lost or rewritten.
func (c *Conn) WriteExact(p []byte) (int, error) { return c.write(p, true) }

func (c *Conn) write(p []byte, exact bool) (n int, err error) {
	if err := c.usable(); err != nil {
		return 0, err
	}
	c.writeMu.Lock()
	defer c.unlock(c.writeMu, c.releaseWriter)
	if err := c.writable(); err != nil {
		return 0, err
	}
	for err == nil {
		taken, failure := c.take(p[n:], exact)
		if failure != nil {
			return 0, failure
		}
		if n += taken; n == len(p) {
			break
		}
		err = c.writable()
	}
	if c.config.delay == 0 && (err == nil || socket.IsTimeout(err)) {
		err = cmp.Or(c.flush(), err)
	}
	if err != nil && !socket.IsTimeout(err) {
		return 0, err // once the connection has failed, no count is certain
	}
	return n, err
}

// writable waits until the backlog is sent, so that it cannot grow while the peer is stuck.
func (c *Conn) writable() error {
	if err := cmp.Or(c.usable(), c.socket.WriteExpired()); err != nil {
		return err
	}
	return c.socket.Flush()
}

// take gives the writer as much of p as it can compress between two tests of the deadline.
func (c *Conn) take(p []byte, exact bool) (int, error) {
	out := &c.out
	out.Lock()
	defer out.Unlock()
	if c.closing.Load() { // Close may already have sent the gathered text
		return 0, net.ErrClosed
	}
	w := c.openWriter(c.config.Memory)
	step := w.stream.StepSize()
	if out.uncoded == step {
		out.uncoded = 0
		if err := w.try(w.stream.CatchUp); err != nil {
			return 0, err
		}
	}
	n, err := w.write(p[:min(len(p), step-out.uncoded)], exact)
	out.uncoded += n
	if c.config.delay > 0 && n > 0 {
		if err == nil && n == len(p) { // with no delay, the flush ends the message
			err = w.try(w.stream.EndMessage)
		}
		out.gathered = true
		if out.timer == nil {
			out.timer = time.AfterFunc(c.config.delay, c.sendGathered)
		}
	}
	c.record(&c.sent, w.Stats())
	return n, err
}

// Flush sends the text that [WithDelay] has gathered, and waits until the
// connection has taken it. After a time-out it may be called again.
func (c *Conn) Flush() error {
	if err := c.usable(); err != nil {
		return err
	}
	c.writeMu.Lock()
	defer c.unlock(c.writeMu, c.releaseWriter)
	if err := c.usable(); err != nil {
		return err
	}
	return c.flush()
}

func (c *Conn) flush() error {
	if _, err := c.endFrame((*Writer).Flush); err != nil {
		return err
	}
	return c.socket.Flush()
}

// sendGathered runs when the delay is over.
func (c *Conn) sendGathered() {
	// An error sticks in the writer or the socket, where the next call finds it.
	if _, err := c.endFrame((*Writer).Flush); err == nil {
		c.socket.Send()
	}
}

// endFrame calls Flush or Close on the writer, if there is one. It reports
// whether there was text that had not yet been sent.
func (c *Conn) endFrame(end func(*Writer) error) (unsent bool, err error) {
	out := &c.out
	out.Lock()
	defer out.Unlock()
	out.stopTimer()
	if out.writer == nil {
		return false, nil
	}
	unsent = out.gathered || c.socket.Pending()
	if err = end(out.writer); err == nil {
		out.uncoded, out.gathered = 0, false
	}
	c.record(&c.sent, out.writer.Stats())
	return unsent, err
}

func (out *outgoing) stopTimer() {
	if out.timer != nil {
		out.timer.Stop()
		out.timer = nil
	}
}

// openWriter returns the writer, and first makes one that suits the peer if
// there is none. The caller holds the lock of c.out.
func (c *Conn) openWriter(memory int) *Writer {
	if c.out.writer != nil {
		return c.out.writer
	}
	config := *c.config
	config.Memory = memory
	switch h := c.peer.Load(); {
	case h == nil:
	case h.Memory > 0: // the peer may refuse more than it uses itself
		config.Memory = min(memory, h.Memory)
		if h.Model.Name == send.FramedModel && config.CheckLossless() == nil { // replies to binary messages are binary too
			config.model = config.modelOr(send.FramedModel)
		}
	case config.capsEveryPeer && config.maxMemory < ngramMemory: // ngram would outgrow the cap
	case h.Version == 1 || h.Model.Name == "ngram": // the peer may be of release 1, which has no blend
		config.model = config.modelOr("ngram")
	}
	c.out.writer = &Writer{config: &config}
	c.out.writer.Reset(c.socket)
	return c.out.writer
}

// releaseWriter frees the memory of the writing side. The caller holds writeMu.
func (c *Conn) releaseWriter() {
	out := &c.out
	out.Lock()
	defer out.Unlock()
	out.stopTimer()
	if out.writer != nil {
		_ = out.writer.stream.Close() // no caller is left to report to
		out.writer = nil
	}
}
