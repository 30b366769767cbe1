// Package chart draws readings as they were sent and as they were received.
package chart

import (
	"bytes"
	"fmt"
	"image/color"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A Series is the readings of one field.
type Series struct {
	Name           string
	Sent, Received []float64
}

const (
	// MaxSeries is how many fields a chart has room for.
	MaxSeries = 12
	// closeUp is how many readings are also drawn large enough to show the rounding.
	closeUp = 100
)

// Format returns the kind of picture that a file's name asks for.
func Format(path string) (string, error) {
	format := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
	if !slices.Contains([]string{"png", "svg", "pdf"}, format) {
		return "", fmt.Errorf("%s must end in .png, .svg or .pdf", path)
	}
	return format, nil
}

// Draw returns a picture with a row for each series: all of it, and its start.
// If there are divisors, a last row shows the tolerance that a budget gave each line.
func Draw(series []Series, divisors []int, format string) ([]byte, error) {
	var rows [][]*plot.Plot
	for _, s := range series {
		whole, err := s.panel(s.Name, len(s.Sent))
		if err != nil {
			return nil, err
		}
		n := min(len(s.Sent), closeUp)
		start, err := s.panel(fmt.Sprintf("the first %d readings", n), n)
		if err != nil {
			return nil, err
		}
		rows = append(rows, []*plot.Plot{whole, start})
	}
	if len(divisors) > 0 {
		tolerance, err := tolerancePanel(divisors)
		if err != nil {
			return nil, err
		}
		rows = append(rows, []*plot.Plot{tolerance, nil})
	}
	canvas, err := draw.NewFormattedCanvas(30*vg.Centimeter, vg.Length(len(rows))*8*vg.Centimeter, format)
	if err != nil {
		return nil, err
	}
	const pad = 4 * vg.Millimeter
	tiles := draw.Tiles{Rows: len(rows), Cols: 2, PadX: pad, PadY: pad, PadTop: pad, PadBottom: pad, PadLeft: pad, PadRight: pad}
	for i, row := range plot.Align(rows, tiles, draw.New(canvas)) {
		for j, tile := range row {
			if rows[i][j] != nil {
				rows[i][j].Draw(tile)
			}
		}
	}
	var picture bytes.Buffer
	_, err = canvas.WriteTo(&picture)
	return picture.Bytes(), err
}

func (s Series) panel(title string, n int) (*plot.Plot, error) {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Legend.Top = title, "reading", true
	for i, values := range [][]float64{s.Sent[:n], s.Received[:n]} {
		points := make(plotter.XYs, n)
		for x, y := range values {
			points[x] = plotter.XY{X: float64(x + 1), Y: y}
		}
		line, err := plotter.NewLine(points)
		if err != nil {
			return nil, err
		}
		line.Color = []color.Color{color.RGBA{R: 140, G: 190, B: 230, A: 255}, color.RGBA{R: 200, G: 70, A: 255}}[i]
		line.Width = []vg.Length{2.5, 0.7}[i]
		p.Add(line)
		p.Legend.Add([]string{"sent", "received"}[i], line)
	}
	p.Y.Max += float64((p.Y.Max - p.Y.Min) / 4) // room for the legend
	return p, nil
}
