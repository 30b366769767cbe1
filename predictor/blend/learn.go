package blend

import (
	"fmt"

	"github.com/occ/occ/predictor/blend/internal/counts"
	"github.com/occ/occ/predictor/blend/internal/record"
)

// Observe implements predictor.Predictor.
func (m *mixer) Observe(symbol int, guessed bool) error {
	if symbol < 0 || symbol > 255 {
		return fmt.Errorf("blend: symbol %d is no byte", symbol)
	}
	l, raw := &m.lines, byte(symbol)
	if l.afterCR {
		l.afterCR = false
		l.lfAfterCR.learn(raw == '\n')
		if raw == '\n' {
			m.endCRLF()
			return nil
		}
	}
	b := l.swap(raw)
	if !guessed && m.coded != int(l.fold(b)) {
		// The caller used Predict, or nothing. Make the decisions that Code would have.
		m.codeStages(replay{}, l.fold(b))
	}
	l.afterCR = raw == '\r'
	if raw == '\n' { // a lone LF ends the line, and the habit of CR LF too
		b, l.crlf = '\n', false
	}
	m.extendContexts(b, guessed)
	if !guessed { // a guess may be wrong, so it changes no counts and no weights
		if m.place == inProse {
			m.prefetchNext() // now, so that the cache misses overlap with learning
		}
		m.learn(byte(m.coded))
	}
	m.advance(b)
	return nil
}

// endCRLF takes the LF of a CR LF. If the last line ended so too, the CR has
// already been taken as the line break, and the rest of the model skips the LF.
func (m *mixer) endCRLF() {
	if !m.lines.crlf {
		m.extendContexts('\n', false)
		m.advance('\n')
	}
	m.lines.crlf, m.coded = true, notCoded
}

const (
	// wellPredicted is the probability above which a correct favourite in a record
	// is not learned from. That saves time, and keeps constant text out of the counts.
	wellPredicted = 0.995
	// noveltyRate makes mixer.novelty an average of about the last 8 bytes.
	noveltyRate = 0.12
	// tiny keeps a decaying value clear of denormal numbers, which are slow.
	tiny = 1e-6
)

// learn updates the weights and the counts with the byte that codeStages has just coded.
func (m *mixer) learn(b byte) {
	first, decisions := &m.decisions[0], m.decisions[:m.decided]
	if m.sure != nil {
		m.sure.learn(first.yes)
		if first.yes {
			return
		}
		decisions = decisions[1:] // the first was not made by mixing
	} else if first.yes && first.p > wellPredicted && m.place != inProse {
		return
	}
	for i := range decisions {
		decisions[i].learn()
	}
	if m.mixed && m.digits.base == 0 {
		m.mixture.learn(b)
	}
	m.novelty += float32(noveltyRate*(float32(bit(m.panel.novel))-m.novelty)) + tiny
	m.count(b)
}

const (
	// When one count in a context reaches its limit, all of that context's are
	// halved. Records change faster than language does, so they forget sooner.
	textLimit, recordLimit = 250, 128
	// countDepth is how many text contexts must already know a byte for counting to stop.
	countDepth = 3
)

// count adds a byte to the stream's counts.
func (m *mixer) count(symbol byte) {
	countText(&m.own, &m.panel.textKeys, textContextsAt[m.place], symbol)
	if !m.parser.Active() {
		return
	}
	place := m.place
	if place == inProse {
		// The field is new, so no record contexts were consulted. Start their counts.
		m.parser.Keys(&m.panel.recordKeys)
		place = inRecord
	}
	for _, i := range recordContextsAt[place] {
		switch key := m.panel.recordKeys[i]; {
		case i < record.Relative:
			m.own.Add(key, symbol, recordLimit)
		case m.place != inProse: // there is a hint to be relative to
			m.own.Add(key, m.digits.relative(symbol, m.hints[0].Symbol), recordLimit)
		}
	}
}

// countText counts a byte from the longest context down, and stops once enough of
// them already knew it. This is update exclusion, as in PPM and Kneser-Ney
// smoothing: short contexts matter only when long ones fail, so they should
// count only those cases.
func countText(t *counts.Table, keys *[textContexts]uint32, contexts []int, symbol byte) {
	for i, known := len(contexts)-1, 0; i >= 0 && known < countDepth; i-- {
		wasKnown := t.Add(keys[contexts[i]], symbol, textLimit)
		known += bit(wasKnown)
	}
}

// extendContexts adds a byte to the text contexts.
func (m *mixer) extendContexts(b byte, guessed bool) {
	m.panel.hasNextKeys = false
	switch {
	case guessed:
		m.recent.add(gap)
	case m.lines.endsParagraph():
		m.recent.push(b)
	default:
		m.recent.push(m.lines.fold(b))
	}
}

// advance gives a byte to the parser and the line model, and moves on to the next.
func (m *mixer) advance(b byte) {
	m.parser.Push(b)
	m.lines.follow(b, !m.parser.Active())
	m.dropPrediction()
}

// A replay is a channel that sends nothing, and answers with the value that it is given.
type replay struct{}

func (replay) Yes(_ uint32, value bool) bool            { return value }
func (replay) Pick(_ []uint32, _ uint64, value int) int { return value }
