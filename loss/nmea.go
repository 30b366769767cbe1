package loss

import (
	"bytes"
	"fmt"
	"strconv"
)

// findSentence returns where the $ or ! of an NMEA sentence stands, and the
// star of the checksum that ends the line. Either is -1 if there is none.
func findSentence(line []byte) (start, star int) {
	line = bytes.TrimRight(line, " \t")
	star = len(line) - 3
	if star < 0 || line[star] != '*' {
		return -1, -1
	}
	want, err := strconv.ParseUint(string(line[star+1:]), 16, 8)
	if err != nil {
		return -1, -1
	}
	// It is the one from which the checksum is right, or else the first.
	start = -1
	sum := byte(0)
	for i := star - 1; i >= 0; i-- {
		if line[i] == '$' || line[i] == '!' {
			if start = i; sum == byte(want) {
				break
			}
		}
		sum ^= line[i]
	}
	return start, star
}

// startsSentence reports whether a part of a line may hold the start of an NMEA sentence.
func startsSentence(text []byte) bool {
	for i, b := range text {
		if (b == '$' || b == '!') && (i+1 == len(text) || 'A' <= text[i+1] && text[i+1] <= 'Z') {
			return true
		}
	}
	return false
}

// mendChecksum changes the checksum by as much as the edits change the
// sentence. So a right one stays right, and a wrong one stays wrong.
func (r *rounder) mendChecksum(sentence, star int) {
	line := r.piece.Text
	var change byte
	for _, e := range r.edits {
		if e.Start > sentence {
			change ^= xor(line[e.Start:e.End]) ^ xor([]byte(e.Choices[0]))
		}
	}
	if change == 0 {
		return
	}
	old, format := line[star+1:star+3], "%02X"
	if bytes.ContainsAny(old, "abcdef") {
		format = "%02x"
	}
	sum, _ := strconv.ParseUint(string(old), 16, 8) // findSentence has parsed it
	r.edit(star+1, star+3, fmt.Appendf(nil, format, byte(sum)^change))
}

func xor(text []byte) (sum byte) {
	for _, b := range text {
		sum ^= b
	}
	return sum
}
