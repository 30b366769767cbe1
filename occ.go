// Package occ compresses readings, logs and messages with no delay, for links
// where each byte costs. It is lossless unless asked for loss with a promise:
//
//   - [WithLoss] lets numbers be rounded within a tolerance, or words change
//     their form: see package loss.
//   - [WithAlpha] lets the reader guess the most surprising symbols. Online
//     conformal prediction chooses them so that, after every symbol, at most a
//     share α of the symbols so far are guesses.
//
// There are four ways in:
//
//   - [NewWriter] and [NewReader] work like those of compress/gzip.
//   - [NewConn] and [NewListener] wrap network connections.
//   - [NewPacketCodec] makes packets that each decode alone.
//   - [NewEncoder] and [NewDecoder] give one codeword for each symbol of any alphabet.
//
// For a link whose datagrams are small and get lost, see package uplink.
//
// Three models are embedded: see packages blend, octets and ngram. Package llm has
// language models, which are far slower and stronger on prose. The output is the
// same on every platform.
//
// This is no encryption, and its checks stop accidents, not attackers.
package occ

import (
	"errors"

	"github.com/occ/occ/internal/send"
	"github.com/occ/occ/internal/step"
	"github.com/occ/occ/internal/wire"
)

// Errors for use with [errors.Is]. A stream that is cut short gives
// [io.ErrUnexpectedEOF].
var (
	// ErrFormat means that the input does not start with an occ header.
	ErrFormat = wire.ErrFormat
	// ErrVersion means that the stream has a format, model or flag that is newer than this library.
	ErrVersion = wire.ErrVersion
	// ErrModel means that the stream was written with another model or
	// dictionary than the reader's. The message names both.
	ErrModel = wire.ErrModel
	// ErrDamaged means that the input failed a check.
	ErrDamaged = wire.ErrDamaged
	// ErrTooLarge means that the text is longer than [WithMaxOutput] allows, or
	// that a stream asks for more memory than [WithMemory] does.
	ErrTooLarge = wire.ErrTooLarge
	// ErrNoFit means that a message has no packet of the size asked for.
	ErrNoFit = send.ErrNoFit
)

var errClosed = errors.New("occ: use after Close")

// A Span is the place of one guess in the reader's output: the bytes from
// Start up to, but not including, End.
type Span struct {
	Start, End int64
}

// Stats counts what has been coded so far.
type Stats struct {
	Bytes      int64 // of text: taken by a Writer, or passed by a Reader's checks
	Compressed int64 // bytes of the stream, with header and checks
	Symbols    int64
	Guesses    int64
	// MaxExcess is the largest value that guesses − α·t had after any symbol t.
	// The promise is that it is never above 0.
	MaxExcess float64
}

func newStats(bytes, compressed int64, c step.Counts) Stats {
	return Stats{Bytes: bytes, Compressed: compressed, Symbols: c.Symbols, Guesses: c.Guesses, MaxExcess: c.MaxExcess}
}
