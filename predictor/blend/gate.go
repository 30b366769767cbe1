package blend

import "github.com/occ/occ/internal/portable"

// A gate is a linear function of what is known about an expert. It gives the
// binary logarithm of that expert's odds against all the experts before it.
// The same type holds the function's inputs.
type gate [gateInputs]float32

// The inputs of a gate, each scaled to a range of a few units.
const (
	gateBias      = iota // always 1
	gateCount            // the logarithm of the expert's total count, without the favourite's
	gateVariety          // the logarithm of its number of distinct bytes, without the favourite
	gateFavourite        // the logarithm of its count of the favourite, which it predicted in vain
	gateLonger           // how many text experts there are from this one on
	gateAgreement        // the log-probability that the experts before it give its first byte
	gateNovelty          // mixer.novelty
	gateWordStart        // 1 between words, and 0 within one
	gateInputs
)

const (
	// maxGateLogOdds bounds a gate's result, so that no expert shuts out the others.
	maxGateLogOdds = 11
	// gateRate is the learning rate.
	gateRate = 0.025
	// maxGateStep keeps one very surprising byte from upsetting a gate.
	maxGateStep = 0.1
	// leastGateStep is the smallest step that is taken. Skipping the many smaller ones saves time.
	leastGateStep = 1e-4
)

// odds returns an expert's odds.
func (g *gate) odds(in *gate) float32 {
	logOdds := g[gateBias] + float32(g[1]*in[1]) + float32(g[2]*in[2]) + float32(g[3]*in[3]) +
		float32(g[4]*in[4]) + float32(g[5]*in[5]) + float32(g[6]*in[6]) + float32(g[7]*in[7])
	return portable.QuickExp2(portable.Clamp(logOdds, maxGateLogOdds))
}

// learn takes a step of gradient descent.
func (g *gate) learn(in *gate, step float32) {
	step = portable.Clamp(step, maxGateStep)
	if step*step > leastGateStep*leastGateStep {
		for i, x := range in {
			g[i] += float32(step * x)
		}
	}
}
