package ngram

import "github.com/occ/occ/internal/portable"

// A gate is a linear function of an expert's inputs, which gives the binary
// logarithm of the expert's odds against all the shorter contexts.
type gate [9]float32

// gates are chosen by source (dictionary, stream), by context, and by whether
// the context has seen more than one symbol.
type gates [2][maxContexts][2]gate

func (g *gate) odds(x *gate) float64 {
	score := (float32(g[0]*x[0]) + float32(g[1]*x[1]) + float32(g[2]*x[2])) +
		(float32(g[3]*x[3]) + float32(g[4]*x[4]) + float32(g[5]*x[5])) +
		(float32(g[6]*x[6]) + float32(g[7]*x[7]) + float32(g[8]*x[8]))
	if score > 12 {
		score = 12
	} else if score < -16 {
		score = -16
	}
	return float64(portable.QuickExp2(score))
}

func (g *gate) learn(x *gate, step float32) {
	if step < tSkip && step > -tSkip {
		return
	}
	for i := range g {
		g[i] += float32(step * x[i])
	}
}
