// Package sniff tells from its first bytes what kind of data a stream holds.
package sniff

import (
	"bytes"
	"encoding/binary"
	"unicode/utf16"
	"unicode/utf8"
)

// HeadSize is the number of leading bytes that UTF16 looks at.
const HeadSize = 512

// UTF16 reports whether head starts like UTF-16 text, with or without a
// byte-order mark. Any byte of such text may be half of a character, so it
// cannot take a guess.
func UTF16(head []byte) bool {
	head = head[:min(len(head), HeadSize)]
	if bytes.HasPrefix(head, []byte{0xff, 0xfe}) || bytes.HasPrefix(head, []byte{0xfe, 0xff}) {
		return true
	}
	// Plain text with a stray zero byte would read as UTF-16 too, mostly Chinese.
	if controls(head) <= len(head)/16 && utf8.Valid(head) {
		return false
	}
	return readsAsText(head, binary.LittleEndian) || readsAsText(head, binary.BigEndian)
}

// readsAsText reports whether head is well-formed UTF-16 with some ASCII in it.
func readsAsText(head []byte, order binary.ByteOrder) bool {
	ascii, wantLow := false, false
	for ; len(head) >= 2; head = head[2:] {
		unit := rune(order.Uint16(head))
		isLow := utf16.IsSurrogate(unit) && unit >= 0xdc00
		if isControl(unit) || isLow != wantLow {
			return false
		}
		wantLow = utf16.IsSurrogate(unit) && !isLow
		ascii = ascii || unit < 0x80
	}
	return ascii
}

// Binary reports whether head is text in no encoding: it is not UTF-16, and
// holds a zero byte or more than a stray control byte.
func Binary(head []byte) bool {
	return (bytes.IndexByte(head, 0) >= 0 || controls(head) > 1+len(head)/64) && !UTF16(head)
}

func controls(head []byte) (n int) {
	for _, b := range head {
		if isControl(rune(b)) {
			n++
		}
	}
	return n
}

// isControl reports whether r is a control character that text does not use.
func isControl(r rune) bool {
	return r < ' ' && (r < '\t' || r > '\r') && r != 0x1b
}
