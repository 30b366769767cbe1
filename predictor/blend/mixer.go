package blend

import (
	"github.com/occ/occ/internal/direct"
	"github.com/occ/occ/predictor/blend/internal/counts"
	"github.com/occ/occ/predictor/blend/internal/record"
)

// A mixer is the predictor of one stream. docs/blend.md gives an overview.
//
// For each byte it gathers experts (experts.go): the counts of the bytes that
// have followed each context, and the hints of the record parser. It then codes
// the byte in up to three stages, so that most bytes cost only one binary decision:
//
//  1. Is it the favourite, the byte that most experts expect? (favourite.go, sure.go)
//  2. If not, and a number is likely: which digit, sign or point is it, if any? (digits.go)
//  3. If it is none of those: which of the remaining bytes is it? (mixture.go)
//
// All of this is part of format 2, down to the order of the floating-point
// operations. Every product is converted to its type before it is added, which
// forbids the compiler to fuse the two.
type mixer struct {
	// What has been learned from the text so far.
	model    *model
	language int
	primer   *counts.Table // the counts of the language's primer; nil until they are needed
	own      counts.Table  // the counts of this stream
	parser   record.Parser
	recent   recent
	lines    lines
	weights  weights
	// novelty is a moving average of how often the primer lacks the last three
	// characters. It tells the weights when the text is unlike the primer.
	novelty float32

	// The prediction of the next byte. Computing it changes nothing above.
	progress  progress
	place     int
	hints     []record.Hint
	favourite byte
	sure      *frequency // the favourite's chance if the byte is sure (see sure.go); otherwise nil
	panel     panel
	digits    digits
	mixture   mixture
	pricing   bool        // Cost is running, so the parser and the match do not describe the text
	votes     [256]uint32 // scratch space of chooseFavourite; all 0 between calls

	// How the last byte was coded, kept so that Observe can learn from it.
	coded     int // that byte, or notCoded
	decisions [maxDecisions]decision
	decided   int  // how many of the decisions were made
	mixed     bool // the third stage was reached

	out *[256]uint32 // the result of Predict
}

const (
	notCoded = -1
	// maxDecisions is room for the decisions about one byte, which are at most
	// six: the favourite, digit or not, and four to halve 16 digits.
	maxDecisions = 8
)

// The kinds of place at which a byte can be. Each has its own contexts and weights.
const (
	inProse  = iota // the parser has nothing to offer
	inRecord        // in a known field, where no digit is likely
	inNumber        // in a known field, where a digit is likely
	inNoise         // among decimals that are too fine for any forecast
	places
)

// A progress says how much of the next byte's prediction has been computed.
// Each part is computed only if a stage needs it, and at most once.
type progress uint8

const (
	hasNothing   progress = iota
	hasFavourite          // the byte is sure, so no experts were gathered
	hasExperts
	hasMixture
)

// Restart implements direct.Restarter.
func (m *mixer) Restart() {
	m.weights = *m.model.weights
	m.language, m.primer = m.model.language, nil
	m.recent, m.lines, m.novelty = recent{}, lines{}, 0
	m.recent.push('\n') // the first line has the same context as any other
	m.digits.alphabet = alphabetOf('.', 10, false)
	m.panel.hasNextKeys = false
	m.Limit(direct.DefaultMemory)
}

// CanRestart implements direct.Restarter.
func (*mixer) CanRestart() bool { return true }

// Limit implements direct.Predictor. The counts take half of the size for their
// slots and an eighth for their lists, and the parser takes a quarter. The last
// eighth is left for the weights and the buffer of a frame.
func (m *mixer) Limit(size int) {
	m.own.Reset(size / 2)
	m.parser.Reset(size/4, m.model.parser)
	m.dropPrediction()
}

// Speak implements direct.Predictor.
func (m *mixer) Speak(language int) {
	m.language, m.primer = language, nil
	m.dropPrediction()
}

// Language implements direct.Predictor.
func (m *mixer) Language() int { return m.language }

// dropPrediction discards what was computed for the next byte.
func (m *mixer) dropPrediction() { m.progress, m.coded = hasNothing, notCoded }

// findPlace sets the place of the next byte. In a record it also collects the
// parser's hints, and notes how a number would be written there.
func (m *mixer) findPlace() {
	m.place, m.digits.base, m.digits.forecasting = inProse, 0, false
	if !m.parser.Known() || m.pricing {
		return
	}
	m.hints = m.parser.Hints(m.hints[:0])
	if m.recent.missing > 0 { // the rest of a UTF-8 character is predicted as prose
		return
	}
	base, upper := m.parser.Base()
	m.digits.base, m.digits.alphabet = base, alphabetOf(m.parser.Point(), base, upper)
	switch {
	case base == 0:
		m.place = inRecord
	case base != 10 || !m.parser.Forecasting():
		m.place = inNumber
	case m.parser.InNoise():
		m.place = inNoise
	default:
		m.place, m.digits.forecasting = inNumber, true
	}
}

// needFavourite chooses the favourite, unless that is done, and returns its probability.
func (m *mixer) needFavourite() float32 {
	if m.progress == hasNothing {
		m.findPlace()
		m.favourite, m.sure = m.findSure()
		m.progress = hasFavourite
		if m.sure == nil {
			m.gatherExperts()
			m.favourite = m.chooseFavourite()
			m.countFavourite()
			m.weighFavourite()
			m.progress = hasExperts
		}
	}
	if m.sure != nil {
		return m.sure.p(sureMissPrior)
	}
	return m.decisions[0].p
}

// needExperts gathers the experts if a sure byte has skipped that. It follows needFavourite.
func (m *mixer) needExperts() {
	if m.progress < hasExperts {
		m.gatherExperts()
		m.countFavourite()
		m.progress = hasExperts
	}
}

// needMixture computes the mixture, unless that is done. It follows needFavourite.
func (m *mixer) needMixture() {
	m.needExperts()
	if m.progress < hasMixture {
		m.mix()
		m.progress = hasMixture
	}
}

// bit returns 1 for true and 0 for false. It compiles to code without a branch,
// which matters where the CPU cannot predict the condition.
func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}
