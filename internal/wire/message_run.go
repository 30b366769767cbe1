package wire

import (
	"errors"
	"slices"

	"github.com/occ/occ/coder"
	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/internal/step"
	"github.com/occ/occ/predictor"
)

// A run of the range coder takes no further message once it has MaxRunMessages,
// or MaxRunText bytes of text. That bounds the work and the memory that one
// datagram can cause.
const (
	MaxRunMessages = 8192
	MaxRunText     = 128 << 10
)

// A RunEncoder codes the messages of an epoch, and packs them into runs of the
// range coder. The model learns a message when it is put in the queue, whichever
// run it later goes in, so the model never has to be rolled back.
type RunEncoder struct {
	messages messageCoder
	flags    runFlags // as they are before the next run
	sum      uint32   // of all the messages so far
	taken    uint32   // of those that are in runs

	queue []queued
	tape  tape // the choices of the queue's messages
	// What is known of a run that has the whole queue, and goes on.
	openFlags runFlags
	openGauge gauge
	scratch   tape
}

// A queued message is coded, but not yet in a run.
type queued struct {
	end              int // in the tape
	sum              uint32
	text             int // bytes
	symbols, guesses int64
	// For a run that ends with this message: its text, and the least bytes that it takes.
	runText, least int
}

// Start begins an epoch, in the memory of the last one if there was one. The
// caller must call Close, even if Start fails.
func (e *RunEncoder) Start(m predictor.Model, h *Header) error {
	*e = RunEncoder{messages: e.messages, flags: newRunFlags(), openFlags: newRunFlags()}
	return e.messages.start(m, h)
}

// Close lets go of the predictor. It may be called again.
func (e *RunEncoder) Close() error { return e.messages.close() }

// Direct returns the predictor if it codes directly, else nil.
func (e *RunEncoder) Direct() direct.Predictor { return e.messages.direct }

// Replay learns a run that this epoch had before a restart. The queue must be empty.
func (e *RunEncoder) Replay(run []byte) error {
	d := RunDecoder{messages: e.messages, flags: e.flags, sum: e.sum}
	_, err := d.Decode(run)
	e.messages, e.flags, e.openFlags, e.sum, e.taken = d.messages, d.flags, d.flags, d.sum, d.sum
	return err
}

// Put adds a message to the queue. After an error the encoder may only be closed.
func (e *RunEncoder) Put(m *Message) error {
	c := &e.messages
	if c.direct == nil {
		symbols := make([]int, len(m.Tokens), len(m.Tokens)+1)
		for i, t := range m.Tokens {
			symbols[i] = t.Symbol
		}
		predictor.Expect(c.Predictor, append(symbols, c.newline))
	}
	before := c.Counts
	if err := c.code(&e.tape, m); err != nil {
		return err
	}
	e.sum = c.chain(e.sum)
	e.queue = append(e.queue, queued{
		end: len(e.tape), sum: e.sum, text: len(c.text),
		symbols: c.Counts.Symbols - before.Symbols, guesses: c.Counts.Guesses - before.Guesses,
	})
	e.measure(len(e.queue) - 1)
	return nil
}

// measure works out the size of a run that ends with the queue's message i. It
// is called for each message in turn.
func (e *RunEncoder) measure(i int) {
	q, start := &e.queue[i], 0
	q.runText = q.text
	if i > 0 {
		start, q.runText = e.queue[i-1].end, e.queue[i-1].runText+q.text
	}
	e.tape[start:q.end].play(&e.openGauge)
	flags, ended := e.openFlags, e.openGauge
	e.playMore(&ended, &flags, i+1, false)
	e.playMore(&e.openGauge, &e.openFlags, i+1, true)
	q.least = ended.bytes
}

func (e *RunEncoder) playMore(dst intervalCoder, flags *runFlags, count int, more bool) {
	e.scratch = e.scratch[:0]
	flags.codeMore(&e.scratch, count, more)
	e.scratch.play(dst)
}

// Queued returns the number of messages in the queue.
func (e *RunEncoder) Queued() int { return len(e.queue) }

// CanFollow reports whether the format lets another message follow the first
// count of the queue in one run.
func (e *RunEncoder) CanFollow(count int) bool {
	return count < MaxRunMessages && e.queue[count-1].runText < MaxRunText
}

// Size returns the bytes of the run of the first count messages, or one more.
func (e *RunEncoder) Size(count int) int { return e.queue[count-1].least + 1 }

// Fits reports whether the run of the first count messages takes at most size bytes.
func (e *RunEncoder) Fits(count, size int) bool {
	if least := e.queue[count-1].least; least != size {
		return least < size
	}
	run, _ := e.encode(count)
	return len(run) <= size
}

func (e *RunEncoder) encode(count int) ([]byte, runFlags) {
	var out coder.RangeEncoder
	flags, start := e.flags, 0
	for i, q := range e.queue[:count] {
		e.tape[start:q.end].play(&out)
		e.playMore(&out, &flags, i+1, i+1 < count)
		start = q.end
	}
	return out.FlushChecked(e.queue[count-1].sum), flags
}

// Take removes the first count messages from the queue, and returns their run
// and their numbers of symbols and guesses.
func (e *RunEncoder) Take(count int) (run []byte, c step.Counts) {
	run, e.flags = e.encode(count)
	run, e.taken = scramble(run, e.taken), e.queue[count-1].sum
	for _, q := range e.queue[:count] {
		c.Symbols, c.Guesses = c.Symbols+q.symbols, c.Guesses+q.guesses
	}
	taken := e.queue[count-1].end
	e.tape, e.queue = slices.Delete(e.tape, 0, taken), slices.Delete(e.queue, 0, count)
	if cap(e.tape) > MaxRunText { // a long message does not keep its memory for good
		e.tape = slices.Clone(e.tape)
	}
	e.openFlags, e.openGauge = e.flags, gauge{}
	for i := range e.queue {
		e.queue[i].end -= taken
		e.measure(i)
	}
	return run, c
}

// scramble returns a run XORed with bytes that depend on the checksum of the
// epoch's earlier text. A model that has learned slightly different text would
// often decode the run to its very end, as plausible but wrong readings. Scrambled
// with another checksum it is noise, which rarely ends where the run does.
func scramble(run []byte, sum uint32) []byte {
	const multiplier, increment = 1664525, 1013904223 // of the generator in Numerical Recipes
	out := make([]byte, len(run))
	for i, b := range run {
		sum = sum*multiplier + increment
		out[i] = b ^ byte(sum>>24)
	}
	return out
}

// A RunDecoder decodes the runs of an epoch, in order.
type RunDecoder struct {
	messages messageCoder
	flags    runFlags
	sum      uint32
}

// A Decoded message is the reader's text, and the places of its guesses.
type Decoded struct {
	Text    []byte
	Guesses []Span
}

// Start begins an epoch, in the memory of the last one if there was one. The
// caller must call Close, even if Start fails.
func (d *RunDecoder) Start(m predictor.Model, h *Header) error {
	d.flags, d.sum = newRunFlags(), 0
	return d.messages.start(m, h)
}

// Close lets go of the predictor. It may be called again.
func (d *RunDecoder) Close() error { return d.messages.close() }

// Counts returns the figures of the epoch so far.
func (d *RunDecoder) Counts() step.Counts { return d.messages.Counts }

// Decode returns the messages of the next run. After an error the model has
// learned wrong text, and the decoder may only be closed.
func (d *RunDecoder) Decode(run []byte) ([]Decoded, error) {
	c := &d.messages
	ch := &receiver{RangeDecoder: coder.NewRangeDecoder(&paddedReader{rest: scramble(run, d.sum)})}
	var messages []Decoded
	for text, more := 0, true; more; more = d.flags.codeMore(ch, len(messages), false) {
		if len(messages) == MaxRunMessages || text >= MaxRunText {
			return nil, errBadRun
		}
		err := c.code(ch, &Message{})
		if errors.Is(ch.err, coder.ErrInvalid) {
			return nil, errBadRun
		} else if err != nil {
			return nil, err
		}
		d.sum, text = c.chain(d.sum), text+len(c.text)
		messages = append(messages, Decoded{append([]byte{}, c.text...), append([]Span(nil), c.guesses...)})
	}
	if ch.err != nil || !ch.EndsChecked(len(run), d.sum) {
		return nil, errBadRun
	}
	return messages, nil
}
