package send

import (
	"bytes"

	"github.com/occ/occ/internal/envelope"
	"github.com/occ/occ/internal/sniff"
	"github.com/occ/occ/loss"
)

// A Length says whether rules may change the length of the text.
type Length uint8

// The choices of Length.
const (
	// KeepLengthIfNeeded keeps it once the text proves to be more than plain lines.
	KeepLengthIfNeeded Length = iota
	KeepLength
	FreeLength
)

// maxTopics bounds the topics whose rewriters are kept. Each payload of any
// other topic is a text of its own.
const maxTopics = 64

// payloads finds the parts of a stream that rules may rewrite, and the rewriters of each.
type payloads struct {
	rules   []loss.Rule
	length  Length
	parser  envelope.Parser // nil while no envelope is known
	isLost  bool            // a parser has lost track
	byTopic map[string][]loss.Rewriter

	isOpen    bool            // a payload has started and not ended
	rewriters []loss.Rewriter // of that payload; none if it must stay exact
}

// inspect looks at the next bytes before they are split. Head is the start of
// the stream, of which the first known bytes have been split already.
func (p *payloads) inspect(head []byte, known int, next []byte) (foundEnvelope bool) {
	if p.length == FreeLength || len(p.rules) == 0 {
		return false
	}
	if known < len(head) && p.parser == nil && !p.isLost {
		p.parser = envelope.Detect(head)
		for old := head[:known]; p.parser != nil && len(old) > 0; {
			old = old[p.next(old).Size:]
		}
		if foundEnvelope = p.parser != nil; foundEnvelope || sniff.Binary(head) || envelope.CountsBytes(head) {
			p.length = KeepLength
		}
	}
	if p.length != KeepLength && bytes.IndexByte(next, 0) >= 0 {
		p.length = KeepLength
	}
	return foundEnvelope
}

// next returns the first part of text. With no envelope, all of a stream is one payload.
func (p *payloads) next(text []byte) envelope.Part {
	if p.parser == nil {
		return envelope.Part{Kind: envelope.Payload, Size: len(text)}
	}
	part := p.parser.Next(text)
	if part.Kind == envelope.Unknown {
		p.parser, p.isLost = nil, true
		return envelope.Part{Kind: envelope.Envelope, EndsPayload: true}
	}
	return part
}

// open sets the rewriters to those of the payload that text starts or continues.
func (p *payloads) open(text []byte) {
	if p.isOpen {
		return
	}
	p.isOpen, p.rewriters = true, nil
	if p.length != FreeLength && envelope.HasChecksum(text) {
		return
	}
	topic := ""
	if p.parser != nil {
		topic = p.parser.Topic()
	}
	if p.rewriters = p.byTopic[topic]; p.rewriters != nil {
		return
	}
	for _, rule := range p.rules {
		p.rewriters = append(p.rewriters, rule.Start())
	}
	if topic != "" && len(p.byTopic) < maxTopics {
		if p.byTopic == nil {
			p.byTopic = map[string][]loss.Rewriter{}
		}
		p.byTopic[topic] = p.rewriters
	}
}
