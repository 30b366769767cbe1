package send

import (
	"bytes"
	"cmp"
	"io"

	"github.com/occ/occ/internal/step"
	"github.com/occ/occ/internal/wire"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/tokenizer"
)

// batchBytes is how much text a Stream gathers before it codes any.
const batchBytes = 4096

// A Stream sends text as one stream. Incompressible data is stored as it is. All
// other text passes through the editor, which applies the rules of loss, and the
// cutter, which makes tokens. After an error a Stream may only be closed.
type Stream struct {
	dst    io.Writer
	model  predictor.Model
	policy *Policy

	batch    marked
	message  []byte // the current message, if the model takes whole ones
	noise    noiseFilter
	editor   editor
	cutter   cutter
	linguist linguist
	out      wire.Writer
	started  bool // out has this stream's predictor
	taken    int64
}

// Reset makes a new or closed Stream start on dst. It keeps its memory.
func (s *Stream) Reset(dst io.Writer, m predictor.Model, p *Policy) {
	*s = Stream{dst: dst, model: m, policy: p, batch: s.batch.slice(0, 0), message: s.message[:0], cutter: s.cutter, out: s.out}
	s.cutter.reset(m.Tokenizer(), p)
}

// Write takes text, none of which is lost or rewritten if exact is set.
func (s *Stream) Write(p []byte, exact bool) (n int, err error) {
	for n < len(p) {
		// Batches have a fixed size, so the output does not depend on the calls' sizes.
		piece := p[n:][:min(len(p)-n, batchBytes-len(s.batch.bytes))]
		s.batch.add(piece, exact)
		if s.taken += int64(len(piece)); len(s.batch.bytes) == batchBytes {
			if err := s.CatchUp(); err != nil {
				return n, err
			}
		}
		n += len(piece)
	}
	return n, nil
}

// StepSize returns a number of bytes that is coded in well under a tenth of a
// second. It assumes that a model with its own tokenizer is slow.
func (s *Stream) StepSize() int {
	if _, ok := s.cutter.tokenizer.(tokenizer.Bytes); ok {
		return 2 * segmentBytes
	}
	return 64
}

// CatchUp codes what it can of the text so far, so that a Flush has little left to do.
func (s *Stream) CatchUp() error {
	if err := s.start(); err != nil {
		return err
	}
	if s.out.IsFramed() {
		return s.gather()
	}
	for at, size := 0, len(s.batch.bytes); at < size; at += segmentBytes {
		var err error
		segment := s.batch.slice(at, min(at+segmentBytes, size))
		if s.out.Direct() == nil || !s.noise.isNoise(segment.bytes) {
			err = s.editor.add(segment)
		} else if err = s.drain(false); err == nil {
			err = cmp.Or(s.editor.skip(segment.bytes), s.out.Store(segment.bytes))
		}
		if err != nil {
			return err
		}
	}
	s.batch = s.batch.slice(0, 0)
	return s.code(false)
}

// Flush sends all the text so far.
func (s *Stream) Flush() error { return s.finish(false, s.out.Flush) }

// End sends the rest of the text and the stream's end.
func (s *Stream) End() error { return s.finish(true, s.out.End) }

func (s *Stream) finish(ends bool, endFrame func() error) error {
	if err := s.CatchUp(); err != nil {
		return err
	}
	if err := s.drain(ends); err != nil {
		return err
	}
	return endFrame()
}

// Close releases the predictor. It sends nothing, and may be called again.
func (s *Stream) Close() error { return s.out.Close() }

// Stats returns the bytes taken and written, and the counts of the symbols.
func (s *Stream) Stats() (taken, written int64, c step.Counts) {
	if s.started {
		c, written = s.out.Stats()
	}
	return s.taken, written, c
}

func (s *Stream) start() error {
	if s.started {
		return nil
	}
	err := s.out.Start(s.dst, s.model, s.policy.Settings)
	if s.out.IsFramed() {
		err = cmp.Or(s.policy.CheckLossless(), err)
	}
	if err != nil {
		return err
	}
	j := freshJudge(s.model)
	if p := s.out.Direct(); p != nil {
		j = directJudge(p)
	}
	s.editor, s.started = newEditor(s.policy, s.policy.Rules, j, &s.cutter), true
	return nil
}

// drain codes all that the editor and the cutter hold. Ends says whether the text ends there.
func (s *Stream) drain(ends bool) error {
	if s.out.IsFramed() {
		return s.putMessage()
	}
	if err := s.editor.flush(ends); err != nil {
		return err
	}
	return s.code(true)
}

// code sends the cutter's text through the coder.
func (s *Stream) code(final bool) error {
	symbols, marks, err := s.cutter.cut(final)
	if err != nil {
		return err
	}
	text := s.cutter.text[:len(marks)]
	if s.out.Direct() == nil {
		defer s.cutter.drop(len(marks))
		s.out.Expect(symbols)
		return s.put(symbols, marks)
	}
	// The symbols are bytes. The language is chosen for each line, so an
	// incomplete line is held back unless it is long.
	done := 0
	for done < len(text) && err == nil {
		line := text[done:min(done+segmentBytes, len(text))]
		if n := bytes.IndexByte(line, '\n'); n >= 0 {
			line = line[:n+1]
		} else if !final && len(line) < segmentBytes {
			break
		}
		if err = s.out.Speak(s.linguist.follow(line, s.out.Direct())); err == nil {
			err = s.put(symbols[done:][:len(line)], marks[done:])
		}
		done += len(line)
	}
	s.cutter.drop(done)
	return err
}

func (s *Stream) put(symbols []int, marks []wire.Mark) error {
	for _, symbol := range symbols {
		var t wire.Token
		t, marks = s.cutter.next(symbol, marks)
		if err := s.out.Put(t); err != nil {
			return err
		}
	}
	return nil
}
