package blend

import (
	"bytes"
	"math/bits"

	"github.com/occ/occ/internal/primer"
	"github.com/occ/occ/predictor/blend/internal/counts"
)

const (
	// Parsing is slow, so only the last recordsSize bytes of a dictionary are
	// parsed as records. Of the rest, only the text contexts are counted.
	recordsSize = 256 << 10
	// Training is slower still. It uses the last quarter of a dictionary, up to trainingSize bytes.
	trainingSize = 48 << 10
	// slotBytes is the size of the counts' slots for each byte of a dictionary.
	// With the lists and the parser, it keeps a model within 20 times that size.
	slotBytes = 10
	// The parser gets parserBytes for each byte that it parses, rounded up to a
	// power of two, and at least minParserSize.
	parserBytes   = 4
	minParserSize = 128 << 10
)

// learnDictionary counts and parses a dictionary, and adapts the model's starting
// weights to it. The text must end in a line break.
func (m *model) learnDictionary(text []byte) {
	nextLine := func(at int) int { return at + bytes.IndexByte(text[at:], '\n') + 1 }
	recordsStart, trainingStart := 0, nextLine(len(text)-1-min(len(text)/4, trainingSize))
	if len(text) > recordsSize {
		recordsStart = min(nextLine(len(text)-recordsSize), trainingStart)
	}
	m.language = nearestLanguage(text)

	// The counts and the parser of an ordinary mixer become those of the model.
	reader := m.newMixer()
	reader.own = *counts.New(slotBytes * len(text))
	reader.parser.Reset(max(parserBytes<<bits.Len(uint(min(len(text), recordsSize))), minParserSize), nil)
	countProse(&reader.own, text[:recordsStart])
	reader.countOnly(text[recordsStart:trainingStart])
	m.dictionary, m.parser = &reader.own, &reader.parser

	// Train on the last lines before they are counted, so that the weights learn
	// how far to trust the dictionary on lines that it does not contain.
	m.train(text[trainingStart:])
	reader.countOnly(text[trainingStart:])
}

// train predicts each line as a text of its own, as a packet would be, and
// carries the weights over from one line to the next.
func (m *model) train(text []byte) {
	trainer := m.newMixer()
	for line := range bytes.Lines(text) {
		trainer.Restart()
		for _, b := range line {
			_ = trainer.Observe(int(b), false) // any byte is a valid symbol
		}
		*m.weights = trainer.weights
		trainer.parser.ReturnWeights()
	}
}

// countOnly counts and parses a text, without predicting it or learning any weights.
func (m *mixer) countOnly(text []byte) {
	for _, b := range text {
		m.findPlace()
		m.recent.keys(&m.panel.textKeys)
		if m.place != inProse {
			m.parser.Keys(&m.panel.recordKeys)
		}
		m.count(b)
		m.extendContexts(b, false)
		m.advance(b)
	}
}

const (
	// languageSample is how many bytes of a text and of each primer are compared.
	languageSample = 8 << 10
	// Another language must be nearer than englishEighths/8 of the distance to
	// English. So a text that resembles none, such as a table of numbers, gets English.
	englishEighths = 7
)

// nearestLanguage returns the language whose primer's histogram of bytes is
// nearest to that of the text's end, by the sum of the absolute differences.
func nearestLanguage(text []byte) (nearest int) {
	text = text[max(0, len(text)-languageSample):]
	least := 0
	for language := range primer.Languages {
		sample := primer.Text(language)
		sample = sample[:min(len(sample), languageSample)]
		// Scale each histogram by the other's size, so that integers can compare their shares.
		var difference [256]int
		for _, b := range text {
			difference[b] += len(sample)
		}
		for _, b := range []byte(sample) {
			difference[b] -= len(text)
		}
		distance := 0
		for _, d := range difference {
			distance += max(d, -d) / len(sample)
		}
		if language == primer.English { // which comes first
			least = distance * englishEighths / 8
		} else if distance < least {
			nearest, least = language, distance
		}
	}
	return nearest
}
