package blend

import (
	"bytes"
	"math/bits"

	"github.com/occ/occ/internal/primer"
	"github.com/occ/occ/predictor/blend/internal/counts"
)

const (
	// Only the end of a dictionary is read as records. Of the rest, which would
	// take long, just the contexts of text are counted.
	recordsSize = 256 << 10
	// The weights are trained on the last quarter, up to this size.
	trainingSize = 48 << 10
	// slotBytes is the size of the counts' slots for each byte of the dictionary.
	slotBytes = 10
)

// study makes the model know a dictionary.
func (m *model) study(text []byte) {
	lineAt := func(at int) int { return at + bytes.IndexByte(text[at:], '\n') + 1 }
	records, training := 0, lineAt(len(text)-1-min(len(text)/4, trainingSize))
	if len(text) > recordsSize {
		records = min(lineAt(len(text)-recordsSize), training)
	}
	m.home = nearestLanguage(text)
	reader := m.newMixer()
	reader.own = *counts.New(slotBytes * len(text))
	reader.parser.Reset(max(8<<bits.Len(uint(min(len(text), recordsSize)))/2, 1<<17), nil)
	countAll(&reader.own, text[:records])
	reader.absorb(text[records:training])

	// Each line is predicted as a text of its own before it is counted, so the
	// weights learn how far to trust the dictionary on lines that it lacks.
	learned := *m.weights
	trainer := (&model{home: m.home, weights: &learned, dictionary: &reader.own, parser: &reader.parser}).newMixer()
	for line := range bytes.Lines(text[training:]) {
		trainer.Restart()
		for _, b := range line {
			_ = trainer.Observe(int(b), false) // any byte is a valid symbol
		}
		learned = trainer.weights
		trainer.parser.ReturnWeights()
	}
	reader.absorb(text[training:])
	m.weights, m.dictionary, m.parser = &learned, &reader.own, &reader.parser
}

// absorb counts a text, and neither predicts it nor learns any weights.
func (m *mixer) absorb(text []byte) {
	for _, b := range text {
		m.locate()
		m.recent.keys(&m.panel.textKeys)
		if m.place != inProse {
			m.parser.Keys(&m.panel.keys)
		}
		m.count(b)
		m.remember(b, false)
		m.advance(b)
	}
}

// nearestLanguage returns the one whose primer has the bytes of a text's end in
// the most similar shares. Text with few letters is nearest to English.
func nearestLanguage(text []byte) (nearest int) {
	const sample = 8 << 10
	text = text[max(0, len(text)-sample):]
	least := 0
	for language := range primer.Languages {
		own := primer.Text(language)
		own = own[:min(len(own), sample)]
		var difference [256]int
		for _, b := range text {
			difference[b] += len(own)
		}
		for _, b := range []byte(own) {
			difference[b] -= len(text)
		}
		distance := 0
		for _, d := range difference {
			distance += max(d, -d) / len(own)
		}
		if language == primer.English {
			least = distance * 7 / 8
		} else if distance < least {
			nearest, least = language, distance
		}
	}
	return nearest
}
