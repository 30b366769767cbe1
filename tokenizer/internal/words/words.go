// Package words splits text into the pieces within which byte-level BPE merges.
//
// It follows GPT-2's pattern,
//
//	's|'t|'re|'ve|'m|'ll|'d| ?\p{L}+| ?\p{N}+| ?[^\s\p{L}\p{N}]+|\s+(?!\S)|\s+
//
// with two additions. A byte that is not valid UTF-8 counts as punctuation, and
// a word ends once it has [Long] bytes.
package words

import (
	"bytes"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/rangetable"
)

// Long is the length at which a word is cut, at the next character's edge. It
// bounds the work of merging one word, and the text that a stream holds back.
const Long = 512

type class uint8

const (
	other class = iota
	letter
	number
	space
	end     // of the final text
	unknown // the character has not arrived in full
)

// assigned fixes the version of Unicode. Both ends tokenize a dictionary, and
// must agree even if one was built by a Go that knows more letters.
var assigned = rangetable.Assigned("15.0.0")

var asciiClass = func() (classes [utf8.RuneSelf]class) {
	for r := range classes {
		classes[r] = classOf(rune(r))
	}
	return classes
}()

func classOf(r rune) class {
	switch {
	case !unicode.Is(assigned, r):
		return other
	case unicode.IsLetter(r):
		return letter
	case unicode.IsNumber(r):
		return number
	case unicode.IsSpace(r):
		return space
	}
	return other
}

// peek returns the class and the length of the first character of text.
func peek(text []byte, final bool) (class, int) {
	switch {
	case len(text) > 0 && text[0] < utf8.RuneSelf:
		return asciiClass[text[0]], 1
	case !final && !utf8.FullRune(text):
		return unknown, 0
	case len(text) == 0:
		return end, 0
	}
	r, size := utf8.DecodeRune(text)
	return classOf(r), size
}

var contractions = bytes.Fields([]byte("'s 't 're 've 'm 'll 'd"))

// A Splitter is a way to split text. Its zero value follows GPT-2's pattern.
type Splitter struct {
	// Digits makes each digit a word, and applies the pattern to the pieces between them.
	Digits bool
}

// peek is like the function, but where digits are split off, a digit ends the text.
func (s Splitter) peek(text []byte, final bool) (class, int) {
	kind, size := peek(text, final)
	if s.Digits && kind == number {
		return end, size
	}
	return kind, size
}

// Next returns the length of the first word of text. It returns 0 if text is
// empty, or if it is not final and the answer depends on what follows.
func (s Splitter) Next(text []byte, final bool) int {
	if len(text) == 0 {
		return 0
	}
	if text[0] == '\'' {
		for _, c := range contractions {
			if bytes.HasPrefix(text, c) {
				return len(c)
			}
			if !final && bytes.HasPrefix(c, text) {
				return 0
			}
		}
	}

	n := 0
	kind, size := s.peek(text, final)
	if kind == end { // a digit
		return size
	}
	if text[0] == ' ' {
		if next, _ := s.peek(text[1:], final); next != space && next != end {
			n, kind = 1, next
		}
	}
	for last := 0; n < Long; {
		next, size := s.peek(text[n:], final)
		switch {
		case next == unknown:
			return 0
		case next == kind:
			last, n = n, n+size
		case kind == space && next != end && last > 0:
			return last // the last space is left to begin the next word
		default:
			return n
		}
	}
	return n
}

// Standard reports whether any implementation of GPT-2's pattern sees a word as
// this package does: it is not cut, and holds only characters of Unicode 15.
func Standard(word []byte) bool {
	return len(word) < Long && utf8.Valid(word) &&
		!bytes.ContainsFunc(word, func(r rune) bool { return !unicode.Is(assigned, r) })
}
