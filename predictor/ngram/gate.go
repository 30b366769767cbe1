package ngram

import "github.com/occ/occ/internal/portable"

// A gate is a linear function of an expert's inputs. It gives the binary
// logarithm of the expert's odds against all that was mixed before it.
type gate [inputs]float32

// The inputs of a gate, each scaled to a range of a few units.
const (
	inBias        = iota
	inTotal       // the logarithm of the context's count
	inVariety     // and of its number of distinct symbols
	inLonger      // how many longer contexts the expert's own source knows
	inOtherLonger // the same for the other source; negative if that knows only shorter ones
	inDoubt       // 1 right after a guess, and decaying towards 0
	inSurprise    // the bits that the last symbol cost
	inAgreement   // the log-probability that the experts before it give its latest symbol
	inputs
)

// The sources of counts.
const (
	fromDictionary = iota
	fromStream
)

// gates are chosen by source, by context, and by whether the context has seen
// more than one symbol.
type gates [2][maxContexts][2]gate

// The bounds on a gate keep the product of all the odds well within float64.
const (
	minScore = -16
	maxScore = 12
)

func (g *gate) odds(x *gate) float64 {
	// Only the agreement depends on the previous expert. Adding it last lets the CPU
	// compute the rest in the meantime. The order of the additions is format.
	score := (float32(g[0]*x[0]) + float32(g[1]*x[1]) + float32(g[2]*x[2]) + float32(g[3]*x[3])) +
		(float32(g[4]*x[4]) + float32(g[5]*x[5]) + float32(g[6]*x[6])) + float32(g[7]*x[7])
	if score > maxScore {
		score = maxScore
	} else if score < minScore {
		score = minScore
	}
	return float64(portable.QuickExp2(score))
}

// leastStep is the smallest step that is taken. Skipping the many smaller ones saves time.
const leastStep = 0.0003

func (g *gate) learn(x *gate, step float32) {
	if step*step < leastStep*leastStep {
		return
	}
	for i := range g {
		g[i] += float32(step * x[i])
	}
}
