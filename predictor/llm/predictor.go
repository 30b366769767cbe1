package llm

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/occ/occ/predictor"
	"github.com/occ/occ/predictor/llm/internal/engine"
	"github.com/occ/occ/predictor/llm/internal/kernel"
	"github.com/occ/occ/predictor/llm/internal/queue"
	"github.com/occ/occ/predictor/llm/internal/weights"
)

// A stream is the predictor of one text. It runs the network only when it is
// asked for weights, and then on as many tokens at once as it can.
type stream struct {
	model   *Model
	err     error      // the first one sticks
	cloning sync.Mutex // a Clone brings the stream up to date

	text    []int32 // in the window: the start token, then what was observed
	window  window  // agrees with text where both have a token, and may go beyond it
	next    window  // the start of the next window, built in advance
	hint    hint
	drafter drafter

	answered time.Time // when Predict last returned
	live     bool
	turn     int // differs from that of the streams made just before

	member  *queue.Member
	logits  *logitsBuffer // nil unless it has a row for the end of the text
	weights []uint32
}

// NewPredictor returns a predictor at the start of a text. It is also a
// [predictor.Expecter], a [predictor.Cloner] and an [io.Closer].
func (m *Model) NewPredictor() (predictor.Predictor, error) {
	s := m.newStream([]int32{int32(m.config.Start)})
	err := m.use(func(e engine.Engine) error {
		s.window.cache, s.next.cache = e.NewCache(), e.NewCache()
		return nil
	})
	if err != nil {
		return nil, err
	}
	return s, nil
}

func (m *Model) newStream(text []int32) *stream {
	return &stream{
		model: m, text: text, hint: newHint(),
		member: m.queue.Join(m.config.Vocab), turn: int(m.streams.Add(1) % companyGrain),
	}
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
		return fmt.Errorf("llm: symbol %d is outside the alphabet of %d", symbol, s.model.config.Vocab)
	}
	if len(s.text) == s.model.config.Window {
		s.restart()
	}
	s.hint.observe(int32(symbol))
	s.drafter.observe(int32(symbol))
	if at := len(s.text); at >= len(s.window.tokens) || s.window.tokens[at] != int32(symbol) {
		s.window.truncate(min(at, len(s.window.tokens)))
		s.dropLogits()
	}
	s.text = append(s.text, int32(symbol))
	return nil
}

func (s *stream) Expect(symbols []int) { s.hint.set(symbols, s.model.config.Vocab) }

// PromptLength tells package ngram how many symbols of a dictionary to give the
// stream first, or 0 for its default. It is format. The prompt leaves a message
// an eighth of the window's first half, within which no work on the next window is due.
func (s *stream) PromptLength() int {
	if s.model.config.Family == weights.GPT2 {
		return 0
	}
	return s.model.config.Window / 2 * 7 / 8
}

// Clone first runs what the stream has only queued, so that no clone repeats that work.
func (s *stream) Clone() (predictor.Predictor, error) {
	s.cloning.Lock()
	logits, err := s.row()
	s.cloning.Unlock()
	if err != nil {
		return nil, err
	}
	clone := s.model.newStream(slices.Clone(s.text))
	clone.window, clone.next = s.window.clone(), s.next.clone()
	clone.logits = s.model.logits.get(len(s.text)-1, 1, len(logits))
	clone.window.truncate(len(s.text))
	copy(clone.logits.values, logits)
	return clone, nil
}

// Close lets go of the stream's memory.
func (s *stream) Close() error {
	if s.member != nil {
		s.member.Leave()
		s.window.truncate(0)
		s.next.truncate(0)
		s.dropLogits()
	}
	*s = stream{model: s.model, err: errClosed}
	return nil
}

func (s *stream) use(f func(engine.Engine) error) error {
	if s.err == nil {
		s.err = s.model.use(f)
	}
	return s.err
}

func (s *stream) dropLogits() {
	if s.logits != nil {
		s.model.logits.put(s.logits)
		s.logits = nil
	}
}

// row returns the logits that follow the text.
func (s *stream) row() (logits []float32, err error) {
	err = s.use(func(engine.Engine) error {
		if s.logits == nil {
			if err := s.run(); err != nil {
				return fmt.Errorf("llm: %w", err)
			}
		}
		logits = s.logits.row(len(s.text) - 1)
		return nil
	})
	return logits, err
}

// run takes the rest of the text through the network, with some of what may
// follow it and some of the next window.
func (s *stream) run() error {
	c, last := &s.model.config, len(s.text)-1
	s.window.truncate(min(len(s.window.tokens), last))
	from := len(s.window.tokens)
	early := s.headStart()
	expected := s.hint.likely(c.Window - len(s.text))
	// A draft is a gain only where it fills time that would go to waiting for memory.
	if s.hint.spent() && from == last && s.model.pace.SpareRow && !s.member.InCompany() {
		expected = s.drafter.draft(s.text, c.Window-len(s.text), len(early))
	}
	s.logits = s.model.logits.get(last, 1+len(expected), c.Vocab)

	s.window.tokens = append(append(s.window.tokens, s.text[from:]...), expected...)
	batches := append(make([]engine.Batch, 0, 2), engine.Batch{Cache: s.window.cache, Tokens: s.window.tokens[from:], Logits: s.logits.values})
	if len(early) > 0 {
		batches = append(batches, engine.Batch{Cache: s.next.cache, Tokens: early})
	}
	return s.member.Run(batches...)
}
