package blend

import (
	"math"

	"github.com/occ/occ/internal/portable"
	"github.com/occ/occ/predictor/blend/internal/counts"
	"github.com/occ/occ/predictor/blend/internal/record"
)

// A decision is a yes or no whose log-odds are a weighted sum of the experts'.
type decision struct {
	terms [maxTerms]term
	size  int
	set   *termWeights
	local *[record.MaxInputs]float32 // the field's own weights, or nil
	uses  *float32
	p     float32 // of a yes
	rate  float32
	yes   bool
}

// maxTerms is room for the inputs at any one place.
const maxTerms = 56

type term struct {
	index uint32 // kinds times the input's id, plus the kind of evidence
	x     float32
}

// The kinds of evidence, each with its own weights: counts on one side only, or
// on both with the latest on one side. For probabilities: strong, or weak.
const (
	oneSided = 0 // plus 1 for a yes
	twoSided = 2
	kinds    = 4
)

// A weight turns a term into log-odds.
type weight struct{ slope, bias float32 }

type termWeights [inputIDs * kinds]weight

// logCounts holds the logarithm of each count, plus a little for what has not been seen.
var logCounts = func() (logs [counts.MaxTotal + 1]float32) {
	for n := range logs {
		logs[n] = float32(portable.Log2(float64(n)+0.4)) / 2
	}
	return logs
}()

// addCounts adds an expert's counts for and against.
func (d *decision) addCounts(id, yes, no int, latestIsYes bool) {
	mixed := bit(yes > 0) & bit(no > 0)
	d.add(id, oneSided+mixed*twoSided+(bit(no == 0)|mixed&bit(latestIsYes)), logCounts[yes&counts.MaxTotal]-logCounts[no&counts.MaxTotal])
}

// addMasses adds probabilities for and against.
func (d *decision) addMasses(id int, yes, no float64) {
	const least = 1e-9
	x := portable.QuickLog2(float32((math.Abs(yes) + least) / (math.Abs(no) + least)))
	d.add(id, bit(x > 0)+twoSided*bit(x*x < 9), portable.Clamp(x, 12)/2)
}

func (d *decision) add(id, kind int, x float32) {
	t := &d.terms[d.size]
	t.index, t.x = uint32(id*kinds+kind), x
	d.size++
}

const certain = 1 << 16

func chanceOf(p float32) uint32 { return uint32(min(max(int32(p*certain), 1), certain-1)) }

func logistic(logOdds float32) float32 {
	return 1 / (1 + portable.QuickExp2(-portable.Clamp(logOdds, 17)))
}

func (d *decision) weigh() {
	var a, b float32
	for _, t := range d.terms[:d.size] {
		w := &d.set[t.index]
		a += float32(w.slope * t.x)
		b += w.bias
	}
	if d.local != nil {
		for _, t := range d.terms[:d.size] {
			a += float32(d.local[t.index/kinds] * t.x)
		}
	}
	d.p = logistic(a + b)
}

// The two uses of a decision, for each of which a field has its own weights.
const (
	forFavourite = iota
	forSplit
)

// The rates of learning. A field's own weights learn faster while they are young.
const (
	proseRate  = 0.002
	recordRate = 0.007
	fieldRate  = 0.006
	youngRate  = 0.03
	youth      = 30
	// leastMiss spares the many steps that are too small to matter.
	leastMiss = 0.002
)

// newDecision readies the one at a depth of the way to a byte.
func (m *mixer) newDecision(depth int, set *termWeights, use int) *decision {
	d := &m.decisions[depth]
	d.size, d.set, d.local, d.rate = 0, set, nil, proseRate
	if m.place != inProse {
		d.rate = recordRate
		if detail := m.parser.Detail(); detail != nil {
			d.local, d.uses = &detail.Weights[use], &detail.Experience[use]
		}
	}
	return d
}

func (d *decision) learn() {
	miss := float32(bit(d.yes)) - d.p
	if miss*miss < leastMiss*leastMiss {
		return
	}
	step := float32(miss * d.rate)
	for _, t := range d.terms[:d.size] {
		w := &d.set[t.index]
		w.slope += float32(step * t.x)
		w.bias += step
	}
	if d.local != nil {
		*d.uses += float32(miss * miss)
		step = float32(miss * (fieldRate + youngRate/(1+*d.uses/youth)))
		for _, t := range d.terms[:d.size] {
			d.local[t.index/kinds] += float32(step * t.x)
		}
	}
}
