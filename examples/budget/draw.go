package main

import (
	"errors"
	"image/color"
	"os"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// stride is how many readings one point of a curve stands for.
const stride = 16

// drawHistories draws the bytes spent and the tolerance side by side.
func drawHistories(path string, perMessage float64, fixed, moving history) error {
	earned := make([]float64, count)
	for i := range earned {
		earned[i] = perMessage * float64(i+1)
	}
	grey, blue, orange := color.Gray{Y: 190}, color.RGBA{R: 40, G: 110, B: 190, A: 255}, color.RGBA{R: 200, G: 70, A: 255}
	spent, tolerance := newPanel("bytes sent"), newPanel("tolerance")
	err := errors.Join(
		addCurve(spent, "the budget so far", grey, 5, earned),
		addCurve(spent, "a fixed tolerance", blue, 1.2, fixed.bytes),
		addCurve(spent, "with the budget", orange, 1.2, moving.bytes),
		addCurve(tolerance, "", blue, 1.2, fixed.tolerance),
		addCurve(tolerance, "", orange, 1.2, moving.tolerance),
	)
	if err != nil {
		return err
	}
	tolerance.Y.Min = 0

	const pad = 4 * vg.Millimeter
	canvas, panels := vgsvg.New(26*vg.Centimeter, 9*vg.Centimeter), []*plot.Plot{spent, tolerance}
	whole := draw.New(canvas)
	whole.SetColor(color.White)
	whole.Fill(whole.Path())
	tiles := draw.Tiles{Rows: 1, Cols: 2, PadX: 2 * pad, PadTop: pad, PadBottom: pad, PadLeft: pad, PadRight: pad}
	for i, tile := range plot.Align([][]*plot.Plot{panels}, tiles, whole)[0] {
		panels[i].Draw(tile)
	}
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = canvas.WriteTo(f)
	return errors.Join(err, f.Close())
}

func newPanel(label string) *plot.Plot {
	p := plot.New()
	p.X.Label.Text, p.Y.Label.Text = "reading; the source turns noisy at 4,000", label
	p.X.Tick.Marker = plot.ConstantTicks{{Value: 0, Label: "0"}, {Value: count / 2, Label: "4,000"}, {Value: count - stride, Label: "8,000"}}
	p.Legend.Top, p.Legend.Left = true, true
	return p
}

func addCurve(p *plot.Plot, name string, c color.Color, width vg.Length, values []float64) error {
	var points plotter.XYs
	for i := 0; i < len(values); i += stride {
		points = append(points, plotter.XY{X: float64(i), Y: values[i]})
	}
	line, err := plotter.NewLine(points)
	if err != nil {
		return err
	}
	line.Color, line.Width = c, width
	p.Add(line)
	if name != "" {
		p.Legend.Add(name, line)
	}
	return nil
}
