package gpt2

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/gpt2/internal/engine"
	"github.com/occ/occ/predictor/gpt2/internal/kernel"
)

// A stream is the predictor of one text. It runs the network only when it is
// asked for weights, and then on as many tokens at once as it can.
type stream struct {
	model   *Model
	err     error      // the first one sticks
	cloning sync.Mutex // a Clone brings the stream up to date

	text   []int32 // in the window: the start token, then what was observed
	window window  // agrees with text where both have a token, and may go beyond it
	next   window  // the start of the next window, built in advance
	hint   hint

	answered time.Time // when Predict last returned
	live     bool

	logits  []float32 // a row for each position from first on
	first   int
	weights []uint32
	batches [2]engine.Batch
}

// NewPredictor returns a predictor at the start of a text. It is also a
// [predictor.Expecter], a [predictor.Cloner] and an [io.Closer].
func (m *Model) NewPredictor() (predictor.Predictor, error) {
	s := &stream{model: m, text: []int32{int32(m.config.Start)}, hint: newHint()}
	err := m.use(func(e engine.Engine) error {
		s.window.cache, s.next.cache = e.NewCache(), e.NewCache()
		return nil
	})
	if err != nil {
		return nil, err
	}
	return s, nil
}

func (s *stream) Predict() ([]uint32, error) {
	s.live = s.live || !s.answered.IsZero() && time.Since(s.answered) > liveGap
	logits, err := s.row()
	if err != nil {
		return nil, err
	}
	if s.weights == nil {
		s.weights = make([]uint32, len(logits))
	}
	kernel.Best().Softmax(s.weights, logits)
	s.answered = time.Now()
	return s.weights, nil
}

func (s *stream) Observe(symbol int, _ bool) error {
	if err := s.use(func(engine.Engine) error { return nil }); err != nil {
		return err
	}
	if symbol < 0 || symbol >= s.model.config.Vocab {
		return fmt.Errorf("gpt2: symbol %d is outside the alphabet of %d", symbol, s.model.config.Vocab)
	}
	if len(s.text) == s.model.config.Window {
		s.restart()
	}
	s.hint.observe(int32(symbol))
	if at := len(s.text); at < len(s.window.tokens) && s.window.tokens[at] != int32(symbol) {
		s.window.truncate(at)
		s.logits = s.logits[:0]
	}
	s.text = append(s.text, int32(symbol))
	return nil
}

func (s *stream) Expect(symbols []int) { s.hint.set(symbols, s.model.config.Vocab) }

// Clone first runs what the stream has only queued, so that no clone repeats that work.
func (s *stream) Clone() (predictor.Predictor, error) {
	s.cloning.Lock()
	logits, err := s.row()
	s.cloning.Unlock()
	if err != nil {
		return nil, err
	}
	return &stream{
		model: s.model, text: slices.Clone(s.text), window: s.window.clone(), next: s.next.clone(), hint: newHint(),
		logits: slices.Clone(logits), first: len(s.text) - 1,
	}, nil
}

// Close lets go of the stream's memory.
func (s *stream) Close() error {
	*s = stream{model: s.model, err: errClosed}
	return nil
}

func (s *stream) use(f func(engine.Engine) error) error {
	if s.err == nil {
		s.err = s.model.use(f)
	}
	return s.err
}

// row returns the logits that follow the text.
func (s *stream) row() (logits []float32, err error) {
	vocab, position := s.model.config.Vocab, len(s.text)-1
	err = s.use(func(e engine.Engine) error {
		if position-s.first >= len(s.logits)/vocab {
			if err := s.run(e); err != nil {
				return fmt.Errorf("gpt2: %w", err)
			}
		}
		logits = s.logits[(position-s.first)*vocab:][:vocab]
		return nil
	})
	return logits, err
}

// run takes the rest of the text through the network, with some of the hint
// and some of the next window.
func (s *stream) run(e engine.Engine) error {
	c := &s.model.config
	s.first = len(s.text) - 1
	s.window.truncate(min(len(s.window.tokens), s.first))
	expected := s.hint.likely(c.Window - len(s.text))
	size := (1 + len(expected)) * c.Vocab
	s.logits = slices.Grow(s.logits[:0], size)[:size]

	from := len(s.window.tokens)
	s.window.tokens = append(append(s.window.tokens, s.text[from:]...), expected...)
	batches := append(s.batches[:0], engine.Batch{Cache: s.window.cache, Tokens: s.window.tokens[from:], Logits: s.logits})
	if tokens := s.headStart(); len(tokens) > 0 {
		batches = append(batches, engine.Batch{Cache: s.next.cache, Tokens: tokens})
	}
	return e.Run(batches...)
}
