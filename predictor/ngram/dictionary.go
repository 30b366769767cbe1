package ngram

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"github.com/occ/occ/internal/lineend"
	"github.com/occ/occ/internal/primer"
	"github.com/occ/occ/predictor"
	"github.com/occ/occ/tokenizer"
)

const (
	// The gates are trained on the end of the text. That is primerTraining bytes of
	// the primer, kept short because every program waits for it when it starts, and
	// then the dictionary. Of these, only the last dictionaryTraining bytes are used.
	primerTraining     = 12 << 10
	dictionaryTraining = 128 << 10

	// Training cuts the text into pieces. Most are as short as a message, and one in
	// longEvery is long enough for the stream's own counts to matter. A piece is
	// extended to the end of its line, if that is within maxExtension bytes.
	shortPiece, longPiece = 32, 512
	longEvery             = 8
	maxExtension          = 256

	// openingSymbols is how much of a dictionary's end a base model reads before each text.
	openingSymbols = 256
)

// A prompted predictor, such as SmolLM2's, gains from a longer opening.
type prompted interface {
	// PromptLength returns the number of symbols, or 0 for openingSymbols.
	PromptLength() int
}

func newByteModel(dictionary []byte) *Model {
	// The primer goes first, so that a small dictionary is never worse than none.
	text := append([]byte(primer.Ngram), dictionary...)
	m := newModel(&byteRecipe, tokenizer.Bytes{}, [32]byte{}, text)
	m.description = predictor.Description{Name: "ngram", Dictionary: dictionary != nil}
	untrained := len(text) - min(primerTraining+len(dictionary), dictionaryTraining)
	for _, b := range text[:untrained] {
		m.count(uint32(b))
	}
	m.train(text[untrained:])
	m.history = history{}
	m.history.push('\n') // the first line has the same context as any other
	return m
}

// train predicts each piece of the text as a stream of its own, and only then adds
// it to the dictionary's counts. So the gates learn on text that the dictionary
// does not contain, which is what they will meet in use.
func (m *Model) train(text []byte) {
	trainer := m.newMixer(nil)
	for i := 1; len(text) > 0; i++ {
		n := shortPiece
		if i%longEvery == 0 {
			n = longPiece
		}
		n = min(n, len(text))
		n += bytes.IndexByte(text[n:min(len(text), n+maxExtension)], '\n') + 1

		trainer.own.clear()
		for _, b := range text[:n] {
			_ = trainer.Observe(int(b), false) // only a base model can fail
		}
		for _, b := range text[:n] {
			m.count(uint32(b))
		}
		text = text[n:]
	}
	m.gates = trainer.gates
}

func (m *Model) count(symbol uint32) {
	if !m.dictionary.isFull() {
		m.dictionary.locate(&m.history)
		m.dictionary.count(symbol)
	}
	m.history.push(symbol)
}

func newTokenModel(base predictor.Model, dictionary []byte) (*Model, error) {
	t := base.Tokenizer()
	if lineend.Folds(t) {
		dictionary = bytes.ReplaceAll(dictionary, []byte("\r\n"), []byte("\n"))
	}
	m := newModel(&tokenRecipe, t, base.Fingerprint(), dictionary)
	m.base, m.description = base, predictor.Describe(base)
	m.description.Mixed, m.description.Dictionary = true, dictionary != nil
	newline, _ := t.Encode(nil, []byte{'\n'}, true)
	symbols, _ := t.Encode(nil, dictionary, true)
	isForeign := func(symbol int) bool { return symbol < 0 || symbol >= t.Size() }
	if len(newline) != 1 || isForeign(newline[0]) || slices.ContainsFunc(symbols, isForeign) {
		return nil, errors.New("ngram: the base model's tokenizer does not spell text in its own alphabet")
	}
	m.newline = newline[0]
	if dictionary == nil {
		return m, nil
	}
	for _, symbol := range symbols {
		m.count(uint32(symbol))
	}

	p, err := base.NewPredictor()
	if err != nil {
		return nil, err
	}
	length := openingSymbols
	if p, ok := p.(prompted); ok && p.PromptLength() > 0 {
		length = p.PromptLength()
		m.fingerprint = sha256.Sum256(fmt.Appendf(nil, "%x prompt %d", m.fingerprint, length))
	}
	m.opening = slices.Clone(symbols[max(0, len(symbols)-length):])
	if err := m.open(p); err != nil {
		return nil, err
	}
	if cloner, ok := p.(predictor.Cloner); ok {
		// A base may put off its work until Predict. Force that now, or every clone would repeat it.
		_, err = p.Predict()
		if err == nil {
			m.opened = cloner
			return m, nil
		}
	}
	if err := errors.Join(err, predictor.Close(p)); err != nil {
		return nil, err
	}
	return m, nil
}

// openBase returns a predictor of the base model that has observed the opening.
func (m *Model) openBase() (predictor.Predictor, error) {
	if m.opened != nil {
		return m.opened.Clone()
	}
	p, err := m.base.NewPredictor()
	if err != nil {
		return nil, err
	}
	if err := m.open(p); err != nil {
		return nil, err
	}
	return p, nil
}

// open gives the opening to a new predictor of the base model, and closes it if that fails.
func (m *Model) open(p predictor.Predictor) error {
	for _, symbol := range m.opening {
		if err := p.Observe(symbol, false); err != nil {
			return errors.Join(err, predictor.Close(p))
		}
	}
	return nil
}
