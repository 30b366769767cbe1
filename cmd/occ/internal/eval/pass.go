package eval

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/occ/occ"
	"github.com/occ/occ/coder"
	"github.com/occ/occ/predictor"
)

// A kind is a rule for which symbols a pass loses.
type kind string

const (
	losslessKind  kind = "lossless"
	onlineKind    kind = "occ"
	levelKind     kind = "fixed level"
	thresholdKind kind = "fixed threshold"
	dropoutKind   kind = "dropout"
	streamKind    kind = "stream"
)

// A pass is all that decides a result, besides the model and the symbols.
type pass struct {
	kind    kind
	alpha   float64
	setting float64   // the fixed level or threshold
	seed    [2]uint64 // of the dropouts
}

func (p pass) String() string {
	switch p.kind {
	case losslessKind:
		return string(p.kind)
	case levelKind, thresholdKind:
		return fmt.Sprintf("%s %.4g, alpha %v", p.kind, p.setting, p.alpha)
	}
	return fmt.Sprintf("%s, alpha %v", p.kind, p.alpha)
}

// A trace is what a pass sent, and what a reader makes of it.
type trace struct {
	sent, received []int
	outages        []int     // positions
	scores         []float64 // the probability of each sent symbol, for OCC only
	words          map[code][]coder.Codeword
	stream         []byte
}

// An encoder codes a symbol and tells its predictor what the reader then has.
type encoder interface {
	Encode(symbol int) (coder.Codeword, error)
}

var modes = map[code]occ.Mode{async: occ.Async, synchro: occ.Sync, oneToOne: occ.SyncOneToOne}

// codes returns the codes that p has to build.
func (p pass) codes() []code {
	switch p.kind {
	case losslessKind:
		return []code{synchro, oneToOne} // with no outage to tell of, async is the same as sync
	case dropoutKind:
		return []code{synchro}
	case onlineKind:
		return []code{async, synchro, oneToOne}
	}
	return []code{async, synchro}
}

// options returns those of an Encoder or Decoder for p.
func (p pass) options(c code) []occ.Option {
	opts := []occ.Option{occ.WithPaperRules(), occ.WithAlpha(p.alpha), occ.WithMode(modes[c])}
	if p.kind == levelKind {
		opts = append(opts, occ.WithStep(0, 0), occ.WithLevel(p.setting))
	}
	return opts
}

func (p pass) newEncoder(c code, source predictor.Predictor, symbols []int) (encoder, error) {
	switch {
	case p.kind == thresholdKind:
		return &thresholdEncoder{source: source, threshold: p.setting, alpha: p.alpha, async: c == async}, nil
	case p.kind == dropoutKind, p.kind == losslessKind && c == synchro:
		return &dropoutEncoder{source: source, coming: symbols, drops: dropouts(p.seed, p.alpha, len(symbols))}, nil
	}
	return occ.NewEncoder(source, p.options(c)...)
}

// run codes seg with m. It calls step with each symbol that the reader gets,
// and stops at its first error.
func (p pass) run(m predictor.Model, seg *segment, step func(symbol int) error) (*trace, error) {
	t := &trace{sent: seg.symbols, words: map[code][]coder.Codeword{}}
	watched := watchedModel{Model: m, see: func(symbol int, guessed bool) error {
		if guessed {
			t.outages = append(t.outages, len(t.received))
		}
		t.received = append(t.received, symbol)
		return step(symbol)
	}}
	if p.kind == streamKind {
		return t, p.writeStream(t, watched, seg.text)
	}
	source, err := watched.NewPredictor()
	if err != nil {
		return nil, err
	}
	return t, errors.Join(p.encode(t, source), predictor.Close(source))
}

// encode runs all the codes of p in lockstep on one predictor.
func (p pass) encode(t *trace, source predictor.Predictor) (err error) {
	predictor.Expect(source, t.sent)
	codes := p.codes()
	shared := &lockstep{source: source, users: len(codes)}
	encoders := make([]encoder, len(codes))
	for i, c := range codes {
		if encoders[i], err = p.newEncoder(c, shared, t.sent); err != nil {
			return err
		}
	}
	for _, symbol := range t.sent {
		if p.kind == onlineKind {
			weights, err := shared.Predict()
			if err != nil {
				return err
			}
			t.scores = append(t.scores, scaleOf(weights).probability(weights[symbol]))
		}
		for i, c := range codes {
			word, err := encoders[i].Encode(symbol)
			if err != nil {
				return err
			}
			t.words[c] = append(t.words[c], word)
		}
	}
	return nil
}

// writeStream compresses text as the command does. What the writer's predictor
// observes is what a reader gets, so no second pass is needed to learn that.
func (p pass) writeStream(t *trace, m predictor.Model, text []byte) error {
	var out bytes.Buffer
	w, err := occ.NewWriter(&out, occ.WithModel(m), occ.WithAlpha(p.alpha))
	if err != nil {
		return err
	}
	defer w.Reset(nil) // releases the predictor after an error
	if _, err := w.Write(text); err != nil {
		return err
	}
	if err := w.Close(); err != nil {
		return err
	}
	// A segment that starts or ends inside a word may be cut otherwise on its own.
	t.sent, t.stream = tokenize(m.Tokenizer(), text, true), out.Bytes()
	if len(t.sent) != len(t.received) {
		return fmt.Errorf("the stream has %d symbols, but its text has %d", len(t.received), len(t.sent))
	}
	return nil
}

// A result is what is kept of a trace.
type result struct {
	Symbols int
	Wrong   int // symbols that the reader has otherwise than they were sent
	Bits    map[code]int
	Outages []int     // positions
	Scores  []float64 `json:",omitempty"` // in rising order
	Setting float64   `json:",omitempty"`
}

func (p pass) summarize(t *trace) *result {
	r := &result{
		Symbols: len(t.sent), Bits: map[code]int{}, Outages: t.outages,
		Scores: slices.Sorted(slices.Values(t.scores)), Setting: p.setting,
	}
	for i, symbol := range t.sent {
		if t.received[i] != symbol {
			r.Wrong++
		}
	}
	for c, words := range t.words {
		for _, word := range words {
			r.Bits[c] += word.Len
		}
	}
	switch p.kind {
	case losslessKind:
		r.Bits[async] = r.Bits[synchro]
	case streamKind:
		r.Bits[rangeCoded] = 8 * len(t.stream)
	}
	return r
}

func (r *result) outageRate() float64 { return float64(len(r.Outages)) / float64(r.Symbols) }
