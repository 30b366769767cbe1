package send

import (
	"bytes"
	"regexp"

	"github.com/occ/occ/internal/envelope"
	"github.com/occ/occ/internal/sniff"
	"github.com/occ/occ/loss"
)

// longestLine is how much of a line an editor holds while it waits for the end.
const longestLine = 64 << 10

// headSize is how much of a stream's start shows what kind of data it holds.
const headSize = max(sniff.HeadSize, envelope.HeadSize)

// An editor marks the matches of the patterns to keep and applies the rules of loss, line by line.
type editor struct {
	out      *cutter
	keep     []*regexp.Regexp
	payloads payloads
	judge    judge
	lossy    bool

	head  []byte // the start of the text, which shows its encoding and its envelope
	utf16 bool

	line      marked // held back until it ends
	isPayload bool   // the held bytes are for the rules to see
	// Whether the start of the current line has been passed on already: that of the
	// stream's line, which patterns match, and that of the payload's, which rules see.
	streamCut, payloadCut bool
	spare                 [2]marked
}

func newEditor(p *Policy, rules []loss.Rule, j judge, out *cutter) editor {
	e := editor{out: out, judge: j, lossy: p.Alpha > 0 || len(rules) > 0, payloads: payloads{rules: rules, length: p.Length}}
	if e.lossy {
		e.keep = p.Keep
	}
	return e
}

// add takes more text, and passes on each line that it completes.
func (e *editor) add(text marked) error {
	if err := e.inspect(text.bytes); err != nil {
		return err
	}
	if e.utf16 { // any of its bytes may be half of a character
		text.protect()
	}
	if len(e.keep) == 0 && len(e.payloads.rules) == 0 {
		e.out.add(text)
		return nil
	}
	for len(text.bytes) > 0 {
		part := e.payloads.next(text.bytes)
		if err := e.addPart(text.slice(0, part.Size), part); err != nil {
			return err
		}
		text = text.slice(part.Size, len(text.bytes))
	}
	return nil
}

// skip takes text that is stored without passing through the editor, so that it
// does not lose its place in an envelope. Call it after flush.
func (e *editor) skip(text []byte) error {
	if len(e.payloads.rules) == 0 {
		return nil
	}
	if err := e.inspect(text); err != nil {
		return err
	}
	for len(text) > 0 {
		part := e.payloads.next(text)
		if part.Kind == envelope.Payload {
			e.payloads.open(text)
		}
		if part.EndsPayload {
			e.payloads.isOpen, e.payloadCut = false, false
		}
		text = text[part.Size:]
	}
	return nil
}

// inspect learns what kind of data the stream holds.
func (e *editor) inspect(text []byte) error {
	known := len(e.head)
	if e.lossy && known < headSize {
		e.head = append(e.head, text[:min(len(text), headSize-known)]...)
		e.utf16 = e.payloads.parser == nil && sniff.UTF16(e.head)
	}
	if !e.payloads.inspect(e.head, known, text) {
		return nil
	}
	e.utf16, e.isPayload = false, false // what is held belongs to the envelope
	return e.endPayload()
}

func (e *editor) addPart(text marked, part envelope.Part) error {
	if isPayload := part.Kind == envelope.Payload; isPayload != e.isPayload {
		if err := e.pass(false, false); err != nil {
			return err
		}
		e.isPayload = isPayload
	}
	if e.isPayload {
		e.payloads.open(text.bytes)
	}
	for len(text.bytes) > 0 {
		n := bytes.IndexByte(text.bytes, '\n') + 1
		ends := n > 0
		if !ends {
			n = len(text.bytes)
		}
		e.line.join(text.slice(0, n))
		if text = text.slice(n, len(text.bytes)); ends || len(e.line.bytes) >= longestLine {
			if err := e.flush(ends); err != nil {
				return err
			}
		}
	}
	if part.EndsPayload {
		return e.endPayload()
	}
	return nil
}

func (e *editor) endPayload() error {
	err := e.pass(false, true)
	e.payloads.isOpen, e.payloadCut = false, false
	return err
}

// flush passes on the line so far. Ends says whether that is all of it.
func (e *editor) flush(ends bool) error { return e.pass(ends, ends) }

// pass sends the held bytes on, and is told whether they end the stream's line and the payload's.
func (e *editor) pass(endsStreamLine, endsPayloadLine bool) error {
	line := e.line
	if len(line.bytes) == 0 {
		return nil
	}
	for _, pattern := range e.keep {
		if e.streamCut || !endsStreamLine { // a match could reach into the part that is out of sight
			line.protect()
			break
		}
		for _, match := range pattern.FindAllIndex(bytes.TrimRight(line.bytes, "\r\n"), -1) {
			line.slice(match[0], match[1]).protect()
		}
	}
	if e.isPayload {
		for i, rewrite := range e.payloads.rewriters {
			piece := loss.Piece{Text: line.bytes, Exact: line.exact, Starts: !e.payloadCut, Ends: endsPayloadLine, KeepLength: e.payloads.length == KeepLength}
			edited := &e.spare[i%2]
			if err := e.apply(edited, piece, rewrite(piece)); err != nil {
				return err
			}
			line = *edited
		}
		e.payloadCut = !endsPayloadLine
	}
	e.out.add(line)
	e.line, e.streamCut = e.line.slice(0, 0), !endsStreamLine
	return nil
}
