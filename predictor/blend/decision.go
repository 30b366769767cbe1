package blend

import (
	"math"

	"github.com/occ/occ/internal/portable"
	"github.com/occ/occ/predictor/blend/internal/counts"
	"github.com/occ/occ/predictor/blend/internal/record"
)

// A decision is a yes or no whose probability comes from logistic mixing. Each
// input adds a term, the log-odds of a yes are a weighted sum of the terms, and
// the weights learn by gradient descent on the code length. Logarithms are binary.
type decision struct {
	terms [maxTerms]term
	size  int

	shared *termWeights // the weights of all decisions of this sort
	rate   float32      // at which they learn

	// In a field with a record.Detail, that field's own slopes are added to the
	// shared ones. Otherwise own is nil.
	own        *[record.MaxInputs]float32
	experience *float32 // the sum of the squared errors that own has learned from

	p   float32 // the probability of a yes
	yes bool    // the answer, once it is coded
}

// maxTerms is room for the inputs at any one place. The most are in a number with
// a dictionary: 6 text contexts, 16 record contexts, 6 hints, the match, and 5 others.
const maxTerms = 56

// A term is one input's evidence.
type term struct {
	index uint32  // of its weight: classes times the input's id, plus the class
	x     float32 // half of its log-odds for a yes
}

// Each input has a weight for each of four classes of evidence, since a context
// that has only ever seen one answer deserves other trust than one that has seen both.
const (
	// leansYes is set for counts whose latest byte, or whose every byte, says
	// yes, and for a probability above one half.
	leansYes = 1
	// unsure is set for counts on both sides, and for odds within strongLogOdds of even.
	unsure  = 2
	classes = 4

	strongLogOdds = 3
)

// A weight turns a term into log-odds: slope·x + bias.
type weight struct{ slope, bias float32 }

type termWeights [inputIDs * classes]weight

// countPrior is added to each count, so that a count of 0 has a logarithm.
const countPrior = 0.4

// logCounts holds half the logarithm of each count. Its users mask the index
// with counts.MaxTotal, which changes no value but saves the bounds check.
var logCounts = func() (logs [counts.MaxTotal + 1]float32) {
	for n := range logs {
		logs[n] = float32(portable.Log2(float64(n)+countPrior)) / 2
	}
	return logs
}()

// addCounts adds an expert's counts for and against a yes.
func (d *decision) addCounts(id, yes, no int, latestIsYes bool) {
	both := bit(yes > 0) & bit(no > 0)
	class := both*unsure + (bit(no == 0)|both&bit(latestIsYes))*leansYes
	d.add(id, class, logCounts[yes&counts.MaxTotal]-logCounts[no&counts.MaxTotal])
}

const (
	// leastMass is added to each side, so that a mass of 0 gives finite odds.
	leastMass = 1e-9
	// maxInputLogOdds keeps one overconfident forecast from outweighing all the other inputs.
	maxInputLogOdds = 12
	// maxLogOdds is just beyond the odds of 2^16 that the coder can express.
	maxLogOdds = 17
)

// addMasses adds probabilities for and against a yes, which need not add up to 1.
// A difference of two results of record.Parser.Below can be negative, so signs are dropped.
func (d *decision) addMasses(id int, yes, no float64) {
	x := portable.QuickLog2(float32((math.Abs(yes) + leastMass) / (math.Abs(no) + leastMass)))
	class := bit(x > 0)*leansYes + bit(x*x < strongLogOdds*strongLogOdds)*unsure
	d.add(id, class, portable.Clamp(x, maxInputLogOdds)/2)
}

func (d *decision) add(id, class int, x float32) {
	t := &d.terms[d.size]
	t.index, t.x = uint32(id*classes+class), x
	d.size++
}

// logistic converts log-odds to a probability.
func logistic(logOdds float32) float32 {
	return 1 / (1 + portable.QuickExp2(-portable.Clamp(logOdds, maxLogOdds)))
}

// weigh computes the probability of a yes from the terms.
func (d *decision) weigh() {
	var slopes, biases float32
	for _, t := range d.terms[:d.size] {
		w := &d.shared[t.index]
		slopes += float32(w.slope * t.x)
		biases += w.bias
	}
	if d.own != nil {
		for _, t := range d.terms[:d.size] {
			slopes += float32(d.own[t.index/classes] * t.x)
		}
	}
	d.p = logistic(slopes + biases)
}

// The two sorts of decision, for each of which a field has its own slopes.
const (
	forFavourite = iota
	forSplit
)

// The learning rates.
const (
	proseRate  = 0.002 // low, because the weights for prose start out fitted
	recordRate = 0.007 // higher, because those for records start out generic

	// A field's own slopes learn at fieldRate plus a boost. The boost starts at
	// newFieldBoost, and has halved when the field's experience is boostHalving.
	fieldRate     = 0.006
	newFieldBoost = 0.03
	boostHalving  = 30

	// leastError is the smallest error that is learned from. Skipping the many smaller ones saves time.
	leastError = 0.002
)

// newDecision empties and returns one of the decisions about the next byte.
func (m *mixer) newDecision(index int, shared *termWeights, sort int) *decision {
	d := &m.decisions[index]
	d.size, d.shared, d.own, d.rate = 0, shared, nil, proseRate
	if m.place != inProse {
		d.rate = recordRate
		if detail := m.parser.Detail(); detail != nil {
			d.own, d.experience = &detail.Weights[sort], &detail.Experience[sort]
		}
	}
	return d
}

// learn moves the weights one step towards the answer.
func (d *decision) learn() {
	miss := float32(bit(d.yes)) - d.p
	if miss*miss < leastError*leastError {
		return
	}
	step := float32(miss * d.rate)
	for _, t := range d.terms[:d.size] {
		w := &d.shared[t.index]
		w.slope += float32(step * t.x)
		w.bias += step
	}
	if d.own != nil {
		*d.experience += float32(miss * miss)
		step = float32(miss * (fieldRate + newFieldBoost/(1+*d.experience/boostHalving)))
		for _, t := range d.terms[:d.size] {
			d.own[t.index/classes] += float32(step * t.x)
		}
	}
}
