package envelope

import (
	"bytes"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// maxHTTPLine is how much of a line is looked at. The rest of a longer one is skipped.
const maxHTTPLine = HeadSize

var (
	// A request's line may be cut at maxHTTPLine.
	requestLine = regexp.MustCompile(`^([A-Z]{3,16}) (?:(\S+) HTTP/1\.[01]\r\n|/\S{480})`)
	// A sealingHeader has a name that suggests a signature or a hash of the body.
	sealingHeader = regexp.MustCompile(`signature|checksum|hmac|sha1|sha256|md5|-hash$`)
	statusLine    = regexp.MustCompile(`^HTTP/1\.[01] (\d{3})[ \r]`)
)

func isHTTP(head []byte) bool { return requestLine.Match(head) || statusLine.Match(head) }

type httpState uint8

const (
	inStartLine httpState = iota
	inHeaders
	inBody
	inChunkSize
	inChunk
	inChunkEnd
	inTrailers
	afterUpgrade
)

// An httpParser takes the bodies of one direction of HTTP/1 for payloads.
type httpParser struct {
	state httpState
	line  []byte
	left  int64 // of the body or the chunk

	// Of the current message.
	path                 string
	status               int // 0 for a request
	isChunked, hasLength bool
	isSealed             bool // its body is compressed or signed
	isUpgrade, isStarted bool
}

func (h *httpParser) Topic() string { return h.path }

func (h *httpParser) Next(p []byte) Part {
	// The response to a HEAD request announces a body and has none.
	if h.status != 0 && !h.isStarted && (h.state == inBody || h.state == inChunkSize) {
		if h.isStarted = true; statusLine.Match(p) {
			h.state = inStartLine
		}
	}
	switch h.state {
	case afterUpgrade:
		return Part{}
	case inBody, inChunk:
		return h.nextInBody(p)
	}
	n := bytes.IndexByte(p, '\n') + 1
	if n == 0 {
		n = len(p)
	}
	h.line = append(h.line, p[:min(n, maxHTTPLine-len(h.line))]...)
	if h.state == inStartLine && h.line[0] > 'Z' { // such as a frame of WebSocket
		return Part{}
	}
	if p[n-1] != '\n' {
		return Part{Kind: Envelope, Size: n}
	}
	line := h.line
	h.line = h.line[:0]
	wasChunkSize := h.state == inChunkSize
	if !h.endLine(line) {
		return Part{}
	}
	return Part{Kind: Envelope, Size: n, EndsPayload: wasChunkSize && h.state == inTrailers}
}

func (h *httpParser) nextInBody(p []byte) Part {
	part := take(Payload, p, &h.left)
	if h.isSealed {
		part.Kind = Envelope
	}
	switch {
	case h.left > 0:
	case h.state == inChunk:
		h.state, part.EndsPayload = inChunkEnd, false
	default:
		h.state = inStartLine
	}
	return part
}

// endLine takes a line that is no payload, and reports whether HTTP allows it there.
func (h *httpParser) endLine(line []byte) bool {
	text := strings.TrimSpace(string(line))
	switch h.state {
	case inStartLine:
		return text == "" || h.startMessage(line)
	case inHeaders:
		return h.header(text)
	case inChunkSize:
		digits, _, _ := strings.Cut(text, ";")
		size, err := strconv.ParseUint(strings.TrimSpace(digits), 16, 62)
		if h.left, h.state = int64(size), inChunk; size == 0 {
			h.state = inTrailers
		}
		return err == nil
	case inChunkEnd:
		h.state = inChunkSize
		return text == ""
	}
	if text == "" { // the end of the trailers
		h.state = inStartLine
	}
	return true
}

func (h *httpParser) startMessage(line []byte) bool {
	*h = httpParser{state: inHeaders, line: h.line}
	if m := statusLine.FindSubmatch(line); m != nil {
		h.status, _ = strconv.Atoi(string(m[1])) // it has three digits
		return true
	}
	m := requestLine.FindSubmatch(line)
	if m != nil {
		h.path, h.isUpgrade = string(m[2]), string(m[1]) == "CONNECT"
	}
	return m != nil
}

func (h *httpParser) header(line string) bool {
	if line == "" {
		h.state = h.stateAfterHeaders()
		return true
	}
	name, value, ok := strings.Cut(strings.ToLower(line), ":")
	switch value = strings.TrimSpace(value); name {
	case "content-length":
		length, err := strconv.ParseUint(value, 10, 62)
		h.left, h.hasLength, ok = int64(length), true, err == nil
	case "transfer-encoding":
		h.isChunked, h.isSealed = strings.HasSuffix(value, "chunked"), h.isSealed || value != "chunked"
	case "content-encoding":
		h.isSealed = h.isSealed || value != "identity"
	case "content-md5", "content-digest", "repr-digest", "digest", "content-range":
		h.isSealed = true // a range may start or end inside a number
	default: // such as X-Hub-Signature-256 and X-Amz-Content-Sha256
		h.isSealed = h.isSealed || sealingHeader.MatchString(name) && value != "unsigned-payload"
	}
	return ok
}

func (h *httpParser) stateAfterHeaders() httpState {
	const switchingProtocols, noContent, notModified = 101, 204, 304
	switch {
	case h.isUpgrade || h.status == switchingProtocols:
		return afterUpgrade
	case h.status/100 == 1 || h.status == noContent || h.status == notModified:
		return inStartLine
	case h.isChunked:
		return inChunkSize
	case h.status != 0 && !h.hasLength: // it lasts until the connection closes
		h.left = math.MaxInt64
	case h.left == 0:
		return inStartLine
	}
	return inBody
}
