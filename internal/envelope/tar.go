package envelope

import (
	"bytes"
	"strconv"
)

// The layout of a tar header.
const (
	tarBlock                       = 512
	tarSizeStart, tarSizeEnd       = 124, 136
	tarChecksumStart, tarTypeStart = 148, 156
)

// A tarParser takes the regular files of an archive for payloads.
type tarParser struct {
	header        []byte
	content, skip int64 // the bytes left of a file, and of the padding or metadata after it
}

func (t *tarParser) Topic() string { return "" }

func (t *tarParser) Next(p []byte) Part {
	switch {
	case t.content > 0:
		return take(Payload, p, &t.content)
	case t.skip > 0:
		return take(Envelope, p, &t.skip)
	}
	n := min(len(p), tarBlock-len(t.header))
	if t.header = append(t.header, p[:n]...); len(t.header) < tarBlock {
		return Part{Kind: Envelope, Size: n}
	}
	header := t.header
	t.header = t.header[:0]
	if len(bytes.Trim(header, "\x00")) == 0 { // the end of an archive, which another may follow
		return Part{Kind: Envelope, Size: n}
	}
	size, ok := parseOctal(header[tarSizeStart:tarSizeEnd])
	if !ok || !isTarHeader(header) {
		return Part{}
	}
	t.skip = -size & (tarBlock - 1)
	if kind := header[tarTypeStart]; kind == '0' || kind == 0 {
		t.content = size
	} else {
		t.skip += size
	}
	return Part{Kind: Envelope, Size: n}
}

// isTarHeader reports whether head starts with a block whose checksum is right.
func isTarHeader(head []byte) bool {
	if len(head) < tarBlock {
		return false
	}
	var sum int64
	for i, b := range head[:tarBlock] {
		if tarChecksumStart <= i && i < tarTypeStart {
			b = ' '
		}
		sum += int64(b)
	}
	want, ok := parseOctal(head[tarChecksumStart:tarTypeStart])
	return ok && sum == want
}

func parseOctal(field []byte) (int64, bool) {
	n, err := strconv.ParseUint(string(bytes.Trim(field, " \x00")), 8, 62)
	return int64(n), err == nil
}
