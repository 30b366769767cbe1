// Package predictor defines what occ asks of a model.
//
// The two ends of a link each run a predictor, and one differing weight ruins
// the rest of a stream. So a predictor's weights must depend on nothing but
// the symbols that it has observed: not on the CPU, the time or the order of a
// map. Package predictortest checks what can be checked on one machine.
//
// A predictor that holds more than ordinary memory may implement [io.Closer].
// Streams and packets close the predictors that they make.
package predictor

import (
	"io"

	"github.com/occ/occ/tokenizer"
)

// A Predictor is the state of one stream. It is used by one goroutine at a time.
type Predictor interface {
	// Predict returns a weight for each symbol of the alphabet, in proportion
	// to its chance of coming next. A symbol of weight zero can still be coded.
	// The slice is valid until the next call of any method, and the caller
	// must not change it. Calling Predict, or not, has no effect on later weights.
	Predict() ([]uint32, error)

	// Observe adds a symbol to the text that the reader has. If guessed is set,
	// the symbol is the reader's guess and most likely not what was written.
	Observe(symbol int, guessed bool) error
}

// A Model makes predictors over the symbols of a tokenizer. It is immutable:
// one Model serves many streams at once.
type Model interface {
	// NewPredictor returns a predictor at the start of a text.
	NewPredictor() (Predictor, error)

	// Tokenizer returns the tokenizer whose symbols the model predicts.
	Tokenizer() tokenizer.Tokenizer

	// Fingerprint is equal for two models only if they tokenize and predict alike.
	Fingerprint() [32]byte
}

// An Expecter is a Predictor that is faster when it knows what is coming, as
// a neural network is on a batch. Only senders can tell it.
type Expecter interface {
	// Expect says which symbols the next calls of Observe will probably bring.
	// It replaces any earlier hint and never changes a weight. Where another
	// symbol is observed, it takes the expected one's place, and the rest of
	// the hint stands. Expect does not keep the slice.
	Expect(symbols []int)
}

// A Cloner is a Predictor whose state can be saved.
type Cloner interface {
	// Clone returns an independent predictor that has observed the same
	// symbols. Several goroutines may clone a predictor that is otherwise idle.
	Clone() (Predictor, error)
}

// A Describer is a Model that can say what it is. A stream's header records
// the description, so that a reader can name the model that it lacks.
type Describer interface {
	Describe() Description
}

// A Description says how a model was put together.
type Description struct {
	// Name is "blend", "octets", "ngram", the name of a language model such as
	// "smollm2" or "gpt2", or for one from a folder "checkpoint" (GPT-2) or "llama-checkpoint".
	// A header records any name that it does not know as "custom".
	Name string
	// Mixed is set if counts are mixed on top of the named model.
	Mixed bool
	// Dictionary is set if the counts start from a sample of the user's text.
	Dictionary bool
}

// String returns the description as words, such as "gpt2 with counts".
func (d Description) String() string {
	switch {
	case d.Dictionary:
		return d.Name + " with a dictionary"
	case d.Mixed:
		return d.Name + " with counts"
	}
	return d.Name
}

// Describe returns the description of m, whose name is "custom" if m has none.
func Describe(m Model) Description {
	if d, ok := m.(Describer); ok {
		return d.Describe()
	}
	return Description{Name: "custom"}
}

// Expect passes a hint to p if it is an [Expecter].
func Expect(p Predictor, symbols []int) {
	if e, ok := p.(Expecter); ok {
		e.Expect(symbols)
	}
}

// Close closes p if it is an [io.Closer].
func Close(p Predictor) error {
	if c, ok := p.(io.Closer); ok {
		return c.Close()
	}
	return nil
}
