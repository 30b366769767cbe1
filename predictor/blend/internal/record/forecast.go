package record

import (
	"math"

	"github.com/occ/occ/internal/portable"
)

const (
	lags       = 6
	neighbours = 3
	regressors = lags + neighbours + 1
	// Forecasts is how many a field makes: by regression, by its usual step, and by its mean.
	Forecasts = 3
)

const (
	regressionKeep = 0.9985 // of its sums, at each value
	ridge          = 1
	maxRegressor   = 6
	robustness     = 0.13 // how much less a surprising value weighs
	meanRate       = 0.04
	unitRate       = 0.02
	maxErrorGrowth = 3 // an outlier counts as no more than so many mean errors
)

// errorRates say how fast the mean error of each forecast follows its errors.
var errorRates = [Forecasts]float64{0.06, 0.6, 0.03}

// A forecaster predicts the next value of a field. Every value is below 10^15
// and every divisor has a floor, so no NaN or infinity can arise.
type forecaster struct {
	seen       int
	last, mean float64
	unit       float64 // the mean size of a change, by which the regressors are divided
	step       float64 // the most frequent change
	stepVotes  int
	changes    [lags]float64
	errors     [Forecasts]float64 // the mean size of each forecast's error

	// The regression is solved by one sweep of Gauss and Seidel for each value.
	// Unlike recursive least squares, that cannot blow up on constant inputs.
	covariance [regressors][regressors]float32
	target     [regressors]float32
	weights    [regressors]float32

	lattice lattice
	// How the numbers are written.
	decimals, whole, column int
	ragged                  share // how often the count of decimals changes
	aligned                 share // how often the whole part ends in the same column though its length changes
	padded                  bool
}

func clip(x float64) float32 { return portable.Clamp(float32(x), maxRegressor) }

func (f *forecaster) inputs(p *Parser) (x [regressors]float32) {
	scale := 1 / (f.unit + 1e-18)
	for i, change := range f.changes {
		x[i] = clip(change * scale)
	}
	copy(x[lags:], p.changes[:])
	x[regressors-1] = clip((f.mean - f.last) * scale / 2)
	return x
}

func (f *forecaster) forecast(x *[regressors]float32) [Forecasts]float64 {
	var change float32
	for i, w := range f.weights {
		change += float32(w * x[i])
	}
	return [Forecasts]float64{f.last + float64(float64(change)*f.unit), f.last + f.step, f.mean}
}

// learn takes the cell's number, and returns its change in the field's own unit.
func (f *forecaster) learn(p *Parser) float32 {
	n := &p.cell.number
	value := n.value()
	if f.seen == 0 {
		f.last, f.mean = p.main.value, p.main.value
		f.decimals, f.whole, f.column = n.decimals, n.whole, -1
	}
	f.seen = min(f.seen+1, 1000)
	f.learnLayout(p)
	change, x := value-f.last, f.inputs(p)
	rate := func(least float64) float64 { return max(least, 1/float64(f.seen)) }
	resolution := 1 / powersOfTen[n.decimals]
	centres := f.forecast(&x)
	miss := value - centres[0]
	for i, centre := range centres {
		e := &f.errors[i]
		size := math.Abs(value - centre)
		if f.seen > 2 {
			size = min(size, float64(maxErrorGrowth**e)+float64(2*max(resolution, f.lattice.step)))
		}
		*e += float64((size-*e)*rate(errorRates[i])) + tiny
	}
	relative := clip(change / (f.unit + 1e-18))
	if f.seen > 1 {
		surprise := clip(miss / (f.errors[0] + 1e-18))
		f.regress(&x, relative, 1/(1+float32(float32(robustness*surprise)*surprise)))
	}

	switch {
	case math.Abs(change-f.step) < resolution/2:
		f.stepVotes = min(f.stepVotes+1, 6)
	case f.stepVotes > 0:
		f.stepVotes--
	default:
		f.step = 0
		if math.Abs(change-f.changes[0]) < resolution/2 {
			f.step, f.stepVotes = change, 2
		}
	}
	size := math.Abs(change)
	if f.seen > 8 {
		size = min(size, float64(16*f.unit)+resolution)
	}
	f.unit += float64((size-f.unit)*rate(unitRate)) + tiny
	f.mean += float64((value - f.mean) * rate(meanRate))
	f.lattice.learn(change, n.whole)
	copy(f.changes[1:], f.changes[:])
	f.changes[0], f.last = change, value
	return relative
}

// tiny keeps fading means clear of denormal numbers, which are slow.
const tiny = 1e-20

func (f *forecaster) regress(x *[regressors]float32, y, weight float32) {
	for i := range x {
		row, xi := &f.covariance[i], float32(weight*x[i])
		f.target[i] = float32(regressionKeep*f.target[i]) + float32(xi*y) + tiny
		rest := f.target[i]
		for j := range row {
			row[j] = float32(regressionKeep*row[j]) + float32(xi*x[j]) + tiny
			rest -= float32(row[j] * f.weights[j])
		}
		w := f.weights[i] + (rest-float32(ridge*f.weights[i]))/(row[i]+ridge)
		// Rounding to a multiple of 2^-17 keeps tiny weights from making denormal products.
		f.weights[i] = float32(portable.Clamp(w, 8)+96) - 96
	}
}

func (f *forecaster) learnLayout(p *Parser) {
	n, seen := &p.cell.number, uint8(min(f.seen, 255))
	column := p.cell.lead + n.whole
	f.ragged.add(n.decimals != f.decimals, max(seen, 4))
	if n.whole != f.whole || column != f.column {
		f.aligned.add(column == f.column, 2)
	}
	f.padded = n.padded || f.padded && n.whole == f.whole
	f.decimals, f.whole, f.column = n.decimals, n.whole, column
}
