package send

import (
	"io"

	"github.com/occ/occ/internal/step"
	"github.com/occ/occ/internal/wire"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/tokenizer"
)

// batchBytes is how much text a Stream gathers before it codes any.
const batchBytes = 4096

// A Stream sends text as one stream. After an error it may only be closed.
type Stream struct {
	dst     io.Writer
	model   predictor.Model
	policy  *Policy
	text    cutter
	out     wire.Writer
	started bool // out has this stream's predictor
	taken   int64
}

// Reset makes a new or closed Stream start on dst. It keeps its memory.
func (s *Stream) Reset(dst io.Writer, m predictor.Model, p *Policy) {
	*s = Stream{dst: dst, model: m, policy: p, text: newCutter(m.Tokenizer(), p), out: s.out}
}

// Write takes text, none of which is lost if exact is set.
func (s *Stream) Write(p []byte, exact bool) (n int, err error) {
	for n < len(p) {
		// Batches end at fixed places, so the output does not depend on the calls' sizes.
		piece := p[n:][:min(len(p)-n, int(batchBytes-s.taken%batchBytes))]
		s.text.add(piece, exact)
		if s.taken += int64(len(piece)); s.taken%batchBytes == 0 {
			if err := s.code(false); err != nil {
				return n, err
			}
		}
		n += len(piece)
	}
	return n, nil
}

// StepSize returns how much text is coded in well under a tenth of a second.
// A model with a tokenizer of its own is taken to be a slow one.
func (s *Stream) StepSize() int {
	if _, ok := s.text.tokenizer.(tokenizer.Bytes); ok {
		return 1024
	}
	return 64
}

// CatchUp codes what it can of the text so far, so that a Flush has little left to do.
func (s *Stream) CatchUp() error { return s.code(false) }

// Flush sends all the text so far.
func (s *Stream) Flush() error {
	if err := s.code(true); err != nil {
		return err
	}
	return s.out.Flush()
}

// End sends the rest of the text and the stream's end.
func (s *Stream) End() error {
	if err := s.code(true); err != nil {
		return err
	}
	return s.out.End()
}

// Close lets go of the predictor. It sends nothing, and may be called again.
func (s *Stream) Close() error { return s.out.Close() }

// Stats returns the bytes taken and written, and the counts of the symbols.
func (s *Stream) Stats() (taken, written int64, c step.Counts) {
	if s.started {
		c, written = s.out.Stats()
	}
	return s.taken, written, c
}

// code sends the text gathered so far through the coder.
func (s *Stream) code(final bool) error {
	if !s.started {
		if err := s.out.Start(s.dst, s.model, s.policy.Settings); err != nil {
			return err
		}
		s.started = true
	}
	symbols, marks, err := s.text.cut(final)
	if err != nil {
		return err
	}
	defer s.text.drop(len(marks))
	s.out.Expect(symbols)
	for _, symbol := range symbols {
		var t wire.Token
		t, marks = s.text.next(symbol, marks)
		if err := s.out.Put(t); err != nil {
			return err
		}
	}
	return nil
}
