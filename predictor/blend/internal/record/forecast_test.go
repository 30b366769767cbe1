package record

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// chance returns the probability that a forecast gives one of the next bytes.
// Any byte that is not part of a number stands for all such bytes.
func chance(t *testing.T, p *Parser, forecast int, next string) (sum float64) {
	t.Helper()
	require.True(t, p.Forecasting())
	for _, b := range []byte(next) {
		kind := strings.IndexByte("-.0123456789", b) + Minus
		sum += p.Below(kind + 1)[forecast] - p.Below(kind)[forecast]
	}
	return sum / p.Below(DecimalKinds)[forecast]
}

func TestEachForecastSuitsItsKindOfSeries(t *testing.T) {
	rng := seeded()
	wave := func(i int) float64 { return 500 + 300*math.Sin(float64(i)/5) }
	for name, c := range map[string]struct {
		line            func(i int) string
		start           string
		forecast        int
		want, tolerance float64
	}{
		"a counter":            {func(i int) string { return fmt.Sprint(1000 + 37*i) }, "", byStep, 1000 + 37*500, 0},
		"a counter with a gap": {func(i int) string { return fmt.Sprint(37*i + 900*(i/499)) }, "", byStep, 37*500 + 900, 0},
		"a wave":               {func(i int) string { return fmt.Sprintf("%.2f", wave(i)) }, "", byRegression, wave(500), 1},
		"noise":                {func(int) string { return fmt.Sprint(5000 + rng.IntN(201)) }, "", byMean, 5100, 25},
		"a related column": {func(int) string {
			x := rng.IntN(1000)
			return fmt.Sprintf("%d.5,%d.5", x, 5000+3*x)
		}, "900.5,", byRegression, 7700, 200},
	} {
		p := parserAfter(lines(500, c.line) + c.start)
		require.True(t, p.Forecasting(), name)
		p.Below(Digit)
		assert.InDelta(t, c.want, p.density.forecasts[c.forecast], c.tolerance, name)
	}
}

func TestACounterIsSpeltOutInAnyLayout(t *testing.T) {
	for _, c := range []struct {
		format     string
		next, step float64
	}{
		{"%.0f", 1000, 7}, {"%.2f", -12.34, -0.11}, {"%.1f", -0.2, -0.3}, {"%06.0f", 420, 3}, {"%7.1f", 100.2, 0.7}, {"%g", 30.5, 0.25},
	} {
		line := func(i int) string { return fmt.Sprintf("x|"+c.format, c.next+float64(i-200)*c.step) }
		p, next := parserAfter(lines(200, line)+"x|"), line(200)[2:]+"\n"
		for i := range len(next) {
			assert.Greater(t, chance(t, p, byStep, next[i:i+1]), 0.9, "byte %d of %q", i, next)
			p.Push(next[i])
		}
	}
}

func TestAnOutlierBarelyWidensTheForecast(t *testing.T) {
	rng := seeded()
	p := parserAfter(lines(100, func(int) string { return fmt.Sprint(500 + rng.IntN(10)) }))
	before := p.detail.forecaster
	push(p, "99999999\n")
	after := p.detail.forecaster
	assert.Less(t, after.errors[byRegression], 1.3*before.errors[byRegression])
	assert.Less(t, after.unit, 1.5*before.unit)
}

func TestALatticeRulesOutDigits(t *testing.T) {
	rng := seeded()
	p := parserAfter(lines(50, func(int) string { return fmt.Sprintf("%.2f", 20+0.25*float64(rng.IntN(12))) }) + "21.")
	assert.InDelta(t, 1, chance(t, p, byMean, "0257"), 1e-9)
	p.Push('7')
	assert.InDelta(t, 1, chance(t, p, byMean, "5"), 1e-9)
}

func TestALatticeNeedsProofAndForgetsAStray(t *testing.T) {
	var l lattice
	learn := func(n int) {
		for i := range n {
			l.learn([]float64{0.5, -0.75}[i%2], 2)
			l.learn(0, 2) // says nothing
		}
	}
	learn(latticeProof)
	assert.Zero(t, l.step)
	learn(1)
	assert.Equal(t, 0.25, l.step)
	l.learn(0.01, 2)
	learn(latticeBlock)
	assert.Equal(t, 0.01, l.step)
	learn(latticeBlock)
	assert.Equal(t, 0.25, l.step)
}

func TestFineDecimalsAreNoise(t *testing.T) {
	rng := seeded()
	text := lines(100, func(int) string { return fmt.Sprintf("%.6f", 50+rng.Float64()) }) + "50.123456\n"
	for start, want := range map[string]bool{"50": false, "50.9": false, "50.987": true, "50.123": false} {
		p := parserAfter(text + start)
		require.True(t, p.Forecasting())
		assert.Equal(t, want, p.InNoise(), start)
	}
}

func TestMassesAreBoundedOnAnyText(t *testing.T) {
	rng, p, checked := seeded(), parserAfter(""), 0
	pieces := []string{"0", "0", "7", "999999999999999", "000000000000001", ".", ".", "-", " ", ",", ";", "\n", "\n", "e", ":", "2024-", "12:"}
	for range 100_000 {
		for _, b := range []byte(pieces[rng.IntN(len(pieces))]) {
			p.Push(b)
		}
		if !p.Known() || !p.Forecasting() {
			continue
		}
		checked++
		for kind := range DecimalKinds + 1 {
			for i, mass := range p.Below(kind) {
				if !(mass >= 0 && mass < 2) { // which also catches NaN
					t.Fatalf("forecast %d has the mass %v below kind %d", i, mass, kind)
				}
			}
		}
	}
	assert.Greater(t, checked, 10_000)
}
