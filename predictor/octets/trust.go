package octets

import (
	"math"

	"github.com/occ/occ/predictor/octets/internal/vector"
)

// The numbers of experts of each sort, and where their inputs to the mixer start.
const (
	numRecents    = 13
	numCounted    = 3
	numDensities  = 3
	numHistograms = 2

	countedAt    = numRecents
	hintsAt      = countedAt + 2*numCounted
	densitiesAt  = hintsAt + numHints
	histogramsAt = densitiesAt + numDensities
	floatsAt     = histogramsAt + numHistograms
	biasAt       = floatsAt + 1

	_ = uint(vector.Width - 1 - biasAt) // the inputs must fit
)

const (
	hintStates = 40
	moods      = 32
)

// trust is what has been learned about a panel's experts.
type trust struct {
	votes [numRecents][voteOutcomes]rate // the chance that a bit is that of the newest byte
	hints [numHints][hintStates]rate     // the chance that a bit is the hint's

	// The mixer's weights are the sum of one set from each of these, and of two sets
	// that belong to the byte's slots. So a new slot starts from what suits the others.
	base    [2]vector.Vector     // by whether a sure guess has been refused
	byMood  [moods]vector.Vector // by the last surprise, and the age of the slot
	byAgree [8 * 8]vector.Vector // by which of the first three hints still fit, and the bit
}

const (
	firstWeight = 0.1
	// A checksum or a listed float is rarely at hand, and then it is nearly always right.
	firstRareWeight = 0.6
	firstHintChance = 0.7
)

// gains scales the mixer's sum by the number of experts that have spoken. They mostly
// repeat each other, so the sum must be nearer to a mean than to a total.
var gains = func() (t [vector.Width]float32) {
	for experts := range t {
		root := math.Sqrt(20 / float64(experts+2))
		t[experts] = float32(root * math.Sqrt(root))
	}
	return t
}()

// reset makes t know nothing.
func (t *trust) reset() {
	*t = trust{}
	votes := firstVotes()
	for i := range t.votes {
		t.votes[i] = votes
	}
	for i := range t.hints {
		for state := range t.hints[i] {
			t.hints[i][state] = newRate(firstHintChance, 1)
		}
	}
	for i := range biasAt {
		t.base[0][i], t.base[1][i] = firstWeight, firstWeight/2
	}
	t.base[0][hintsAt+hintChecksum], t.base[0][floatsAt] = firstRareWeight, firstRareWeight
}
