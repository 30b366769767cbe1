// Package direct holds what the embedded models offer to package wire beyond
// the public interfaces of package predictor.
package direct

import "github.com/occ/occ/predictor"

// A Restarter is a predictor whose memory can serve another text.
type Restarter interface {
	predictor.Predictor
	// CanRestart reports whether the predictor is worth keeping, and needs no Close.
	CanRestart() bool
	// Restart makes the predictor like a new one of its model.
	Restart()
}

// A Channel is one end of the range coder. Each method takes the value to
// send, which a receiver ignores, and returns the value that crossed.
type Channel interface {
	// Yes codes an answer whose yes has a chance from 1 to 65,535 in 65,536.
	Yes(chance uint32, value bool) bool
	// Pick codes an index by its weight. The weights add up to total.
	Pick(weights []uint32, total uint64, value int) int
}

// A Predictor is one over bytes that can code a byte itself, as a few choices.
// Where nothing may be lost, that is far quicker than a weight for each byte.
type Predictor interface {
	Restarter
	// Code codes the next byte and returns it. Like Predict it learns nothing,
	// so after a failure of the channel it may be called again.
	Code(ch Channel, symbol byte) byte
	// Limit caps the memory of a new predictor at size bytes, a power of two.
	Limit(size int)
	// Language returns the one of package primer that is in use, and Speak changes it.
	Language() int
	Speak(language int)
	// Cost returns the bits that text would take after before. It learns nothing.
	Cost(before, text []byte) float32
}

// A Framer is a Predictor that models whole messages, and so must be told where
// each one ends. It is lossless, and has no languages.
type Framer interface {
	Predictor
	// CodeLength codes the length of the next message, from 0 to MaxMessage,
	// and returns it. Like Code it learns nothing.
	CodeLength(ch Channel, length int) int
	// Begin learns that length. The next length bytes observed are the message.
	Begin(length int)
	// Isolate tells a new predictor that it will code a single message, as in a packet.
	Isolate()
}

// MaxMessage is the length of the longest message that a Framer takes.
const MaxMessage = 1 << 16

// The bounds on the memory of a stream, and what it is if nothing is said.
const (
	MinMemory     = 1 << 18
	DefaultMemory = 1 << 25
	MaxMemory     = 1 << 28
)
