package record

import (
	"math"

	"github.com/occ/occ/internal/portable"
)

// The forecasts that each field makes of its next value.
const (
	byRegression = iota // the last value, plus a change that a linear regression predicts
	byStep              // the last value, plus the field's usual step; that suits counters
	byMean              // the moving average; that suits noise around a level
	// Forecasts is their number.
	Forecasts
)

// A forecaster predicts the next value of a field. Every value is below 10^15
// and every divisor has a floor, so no NaN or infinity can arise.
type forecaster struct {
	seen       int // how many values it has had, up to maxSeen
	last, mean float64
	unit       float64            // the mean size of a change; the regression works in this unit
	step       float64            // the most frequent change
	stepVotes  int                // the lead of step over the other changes
	changes    [lags]float64      // the last changes, the latest first
	errors     [Forecasts]float64 // the mean absolute error of each forecast

	regression regression
	lattice    lattice
	layout
}

// The rates of the moving averages. A rate r averages about the last 1/r values.
const (
	meanRate = 0.04
	unitRate = 0.02
)

// errorRates are those of each forecast's mean error. The step's is high, so
// that its density narrows within a few values when a counter becomes regular.
var errorRates = [Forecasts]float64{byRegression: 0.06, byStep: 0.6, byMean: 0.03}

const (
	// maxSeen keeps the count from overflowing. It is beyond the inverse of every rate.
	maxSeen = 1000

	// An outlier must not widen the densities for long. After errorWarmUp values,
	// an error counts as at most maxErrorGrowth mean errors. After unitWarmUp
	// values, a change counts as at most maxUnitGrowth mean changes.
	errorWarmUp, maxErrorGrowth = 2, 3
	unitWarmUp, maxUnitGrowth   = 8, 16

	// A new step starts with firstStepVotes, for the two equal changes that
	// establish it. After maxStepVotes other changes in a row, any step can be replaced.
	firstStepVotes, maxStepVotes = 2, 6

	// leastDivisor keeps a field that never changes from dividing by zero.
	leastDivisor = 1e-18
	// tiny keeps a decaying average clear of denormal numbers, which are slow.
	tiny = 1e-20
)

// inputs returns the regressors for the next value.
func (f *forecaster) inputs(p *Parser) (x [regressors]float32) {
	scale := 1 / (f.unit + leastDivisor)
	for i, change := range f.changes {
		x[i] = clip(change * scale)
	}
	copy(x[lags:], p.lastChanges[:])
	x[regressors-1] = clip((f.mean - f.last) * scale / 2)
	return x
}

// clip limits a value that has been divided by its usual size.
func clip(x float64) float32 { return portable.Clamp(float32(x), maxRegressor) }

func (f *forecaster) forecast(x *[regressors]float32) [Forecasts]float64 {
	return [Forecasts]float64{
		byRegression: f.last + float64(float64(f.regression.predict(x))*f.unit),
		byStep:       f.last + f.step,
		byMean:       f.mean,
	}
}

// rate returns the rate of a moving average. While there are few values it is
// higher than least, so that the average is their plain mean.
func (f *forecaster) rate(least float64) float64 { return max(least, 1/float64(f.seen)) }

// learn takes the cell's number, and returns its change in the field's own unit.
func (f *forecaster) learn(p *Parser) float32 {
	n := &p.cell.number
	if f.seen == 0 { // the field had cells before it got a forecaster
		f.last, f.mean = p.main.value, p.main.value
		f.decimals, f.whole, f.column = n.decimals, n.whole, -1
	}
	f.seen = min(f.seen+1, maxSeen)
	f.layout.learn(&p.cell, f.seen)

	value, resolution := n.value(), 1/powersOfTen[n.decimals]
	change, x := value-f.last, f.inputs(p)
	forecasts := f.forecast(&x)
	f.learnErrors(value, &forecasts, resolution)
	relative := clip(change / (f.unit + leastDivisor))
	if f.seen > 1 {
		surprise := clip((value - forecasts[byRegression]) / (f.errors[byRegression] + leastDivisor))
		f.regression.learn(&x, relative, surprise)
	}
	f.learnStep(change, resolution)
	f.learnUnit(change, resolution)
	f.mean += float64((value - f.mean) * f.rate(meanRate))
	f.lattice.learn(change, n.whole)
	copy(f.changes[1:], f.changes[:])
	f.changes[0], f.last = change, value
	return relative
}

// learnErrors updates the mean error of each forecast. Resolution is the unit of the value's last digit.
func (f *forecaster) learnErrors(value float64, forecasts *[Forecasts]float64, resolution float64) {
	for i, forecast := range forecasts {
		mean, size := f.errors[i], math.Abs(value-forecast)
		if f.seen > errorWarmUp {
			// The second term lets a mean error of 0 grow again.
			size = min(size, float64(maxErrorGrowth*mean)+float64(2*max(resolution, f.lattice.step)))
		}
		f.errors[i] += float64((size-mean)*f.rate(errorRates[i])) + tiny
	}
}

// learnStep finds the most frequent change by a majority vote, as Boyer and
// Moore's algorithm does. The step is 0 until a change comes twice in a row.
func (f *forecaster) learnStep(change, resolution float64) {
	switch {
	case math.Abs(change-f.step) < resolution/2:
		f.stepVotes = min(f.stepVotes+1, maxStepVotes)
	case f.stepVotes > 0:
		f.stepVotes--
	case math.Abs(change-f.changes[0]) < resolution/2:
		f.step, f.stepVotes = change, firstStepVotes
	default:
		f.step = 0
	}
}

func (f *forecaster) learnUnit(change, resolution float64) {
	size := math.Abs(change)
	if f.seen > unitWarmUp {
		size = min(size, float64(maxUnitGrowth*f.unit)+resolution)
	}
	f.unit += float64((size-f.unit)*f.rate(unitRate)) + tiny
}

// A layout is how a field's numbers are written.
type layout struct {
	decimals, whole int   // the digits of the last number after and before its point
	column          int   // the offset in its cell at which its whole part ended
	ragged          share // how often the number of decimals changes, as when trailing zeros are dropped
	aligned         share // how often the whole part keeps its column when its length or its column changes
	padded          bool  // the numbers have leading zeros
}

const (
	// raggedShare is how often the decimals must change for a number to be able to end after any of them: 5%.
	raggedShare share = 12
	// These stand for the number of observations in share.add. Ragged moves at
	// most a quarter of the way with each. Aligned, which gets few, always moves half.
	raggedMinSeen, alignedSeen = 4, 2
)

func (l *layout) isRagged() bool { return l.ragged > raggedShare }

// isAligned reports whether the numbers are right-aligned with blanks.
func (l *layout) isAligned() bool { return l.aligned > half }

func (l *layout) learn(c *cell, seen int) {
	n := &c.number
	column := c.lead + n.whole
	l.ragged.add(n.decimals != l.decimals, uint8(min(max(seen, raggedMinSeen), math.MaxUint8)))
	if n.whole != l.whole || column != l.column {
		l.aligned.add(column == l.column, alignedSeen)
	}
	l.padded = n.padded || l.padded && n.whole == l.whole
	l.decimals, l.whole, l.column = n.decimals, n.whole, column
}
