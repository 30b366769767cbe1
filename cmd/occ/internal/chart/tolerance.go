package chart

import (
	"fmt"
	"image/color"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
)

// tolerancePanel draws the tolerance of each message, given as its divisor, on a
// logarithmic axis. Exact messages, whose divisor is 0, are drawn below the rest.
func tolerancePanel(divisors []int) (*plot.Plot, error) {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = "tolerance in use", "line", "share of the given tolerance"
	exact := -float64(math.Log10(float64(max(slices.Max(divisors), 1)))) - 0.5
	labels := map[float64]string{0: "1"}
	var points plotter.XYs
	for i, divisor := range divisors {
		y, label := exact, "exact"
		if divisor > 0 {
			y, label = -math.Log10(float64(divisor)), fmt.Sprint("1/", divisor)
		}
		if divisor != 1 {
			labels[y] = label
		}
		if i == 0 || i == len(divisors)-1 || divisor != divisors[i-1] {
			points = append(points, plotter.XY{X: float64(i + 1), Y: y})
		}
	}
	line, err := plotter.NewLine(points)
	if err != nil {
		return nil, err
	}
	line.StepStyle, line.Color = plotter.PostStep, color.RGBA{R: 200, G: 70, A: 255}
	p.Add(line)
	var ticks plot.ConstantTicks
	for _, y := range slices.Sorted(maps.Keys(labels)) {
		ticks = append(ticks, plot.Tick{Value: y, Label: labels[y]})
	}
	p.Y.Tick.Marker, p.Y.Min, p.Y.Max = ticks, p.Y.Min-0.1, 0.1
	return p, nil
}
