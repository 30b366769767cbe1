// Package occ compresses text with no delay and, if asked, with bounded loss.
//
// Both ends run the same predictor, and from it form the same set of likely
// symbols. A symbol in the set is sent exactly. For any other, only the fact of
// an outage is sent, and the reader puts a guess in its place. Online conformal
// prediction sizes the set so that, after every symbol, at most a share α of
// the symbols so far are guesses. α is 0 unless [WithAlpha] is given, and then
// nothing is lost.
//
// There are four ways in:
//
//   - [NewWriter] and [NewReader] work like those of compress/gzip.
//   - [NewConn] and [NewListener] wrap network connections.
//   - [NewPacketCodec] makes packets that each decode alone.
//   - [NewEncoder] and [NewDecoder] give one codeword for each symbol of any alphabet.
//
// The default model is embedded: see package ngram. Package gpt2 has a far
// stronger and slower one. The output is the same on every platform.
//
// This is no encryption, and its checks stop accidents, not attackers.
package occ

import "errors"

// Errors for use with [errors.Is]. A stream that is cut short gives
// [io.ErrUnexpectedEOF].
var (
	// ErrFormat means that the input does not start with an occ header.
	ErrFormat = errors.New("occ: not an occ stream")
	// ErrVersion means that the stream is of a newer format than this library reads.
	ErrVersion = errors.New("occ: newer format")
	// ErrModel means that the stream was written with another model or
	// dictionary than the reader's. The message names both.
	ErrModel = errors.New("occ: another model or dictionary")
	// ErrDamaged means that the input failed a check.
	ErrDamaged = errors.New("occ: damaged data")
	// ErrTooLarge means that the text is longer than [WithMaxOutput] allows.
	ErrTooLarge = errors.New("occ: over the size limit")
	// ErrNoFit means that a message has no packet of the size asked for.
	ErrNoFit = errors.New("occ: the message does not fit")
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

// count adds one symbol to the figures of a single stream.
func (s *Stats) count(guessed bool, alpha float64) {
	s.Symbols++
	if guessed {
		s.Guesses++
	}
	if excess := float64(s.Guesses) - float64(alpha*float64(s.Symbols)); excess > s.MaxExcess || s.Symbols == 1 {
		s.MaxExcess = excess
	}
}

// plus joins the counts of symbols in two streams.
func (s Stats) plus(next Stats) Stats {
	if next.Symbols > 0 && (s.Symbols == 0 || next.MaxExcess > s.MaxExcess) {
		s.MaxExcess = next.MaxExcess
	}
	s.Symbols += next.Symbols
	s.Guesses += next.Guesses
	return s
}
