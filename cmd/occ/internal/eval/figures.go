package eval

import (
	"fmt"
	"image/color"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A scheme has a colour, from Okabe and Ito's set for colour-blind readers, and
// a mark. A code has a kind of line.
var (
	grey    = color.Gray{Y: 0x70}
	colours = map[string]color.Color{
		llmzip:         grey,
		dropout:        color.RGBA{0xcc, 0x79, 0xa7, 0xff},
		online:         color.RGBA{0x00, 0x72, 0xb2, 0xff},
		block:          color.RGBA{0xd5, 0x5e, 0x00, 0xff},
		blockThreshold: color.RGBA{0xe6, 0x9f, 0x00, 0xff},
		stream:         color.RGBA{0x00, 0x9e, 0x73, 0xff},
	}
	marks = map[string]draw.GlyphDrawer{
		dropout:        draw.PyramidGlyph{},
		online:         draw.CircleGlyph{},
		block:          draw.SquareGlyph{},
		blockThreshold: draw.TriangleGlyph{},
		stream:         draw.BoxGlyph{},
	}
	dashes = map[code][]vg.Length{synchro: {6, 3}, oneToOne: {1.5, 2.5}}
)

// rateFigure shows bits a symbol against measured distortion.
func (r *Report) rateFigure() (*figure, error) {
	f := newFigure("Rate against distortion: "+r.caption(), "share of symbols that the reader has wrong", "bits a symbol")
	right, top := 0.01, 0.0
	for _, row := range r.Rows {
		right, top = max(right, row.Distortion), max(top, row.Rate)
	}
	var points plotter.XYs
	for i, row := range r.Rows {
		points = append(points, plotter.XY{X: row.Distortion, Y: row.Rate})
		if i+1 < len(r.Rows) && r.Rows[i+1].label() == row.label() {
			continue
		}
		name := row.scheme.name
		style := draw.LineStyle{Color: colours[name], Width: 1.5}
		if len(row.scheme.codes) > 1 {
			style.Dashes = dashes[row.code]
		}
		if name == llmzip {
			points, style.Width = append(points, plotter.XY{X: right, Y: row.Rate}), 1
		}
		if row.scheme.searches { // it lies on top of OCC, which must show
			style.Width = 0.7
		}
		if err := f.add(r.label(row), points, style, marks[name]); err != nil {
			return nil, err
		}
		points = nil
	}
	f.frame(1.03*right, 1.08*max(top, 1))
	return f, nil
}

// outageFigure shows the outage rate over time, as the source changes.
func (r *Report) outageFigure() (*figure, error) {
	first := r.Tracks[0]
	f := newFigure("Outages as the source changes: "+r.Plain, "symbols so far",
		fmt.Sprintf("outage rate over the last %d symbols", first.window()))
	end, top := float64(first.result.Symbols), max(first.alpha, 0.01)
	for _, t := range r.Tracks {
		var points plotter.XYs
		for _, at := range t.times() {
			rate := t.outageRate(at-t.window(), at)
			points, top = append(points, plotter.XY{X: float64(at), Y: rate}), max(top, rate)
		}
		if err := f.add(t.scheme.title, points, draw.LineStyle{Color: colours[t.scheme.name], Width: 1.5}, nil); err != nil {
			return nil, err
		}
	}
	top *= 1.1
	target := plotter.XYs{{Y: first.alpha}, {X: end, Y: first.alpha}}
	if err := f.add(fmt.Sprint("α = ", first.alpha), target, draw.LineStyle{Color: color.Black, Width: 0.8, Dashes: dashes[synchro]}, nil); err != nil {
		return nil, err
	}
	change := plotter.XYs{{X: end / 2}, {X: end / 2, Y: top}}
	if err := f.add("second text starts", change, draw.LineStyle{Color: grey, Width: 1.2, Dashes: dashes[oneToOne]}, nil); err != nil {
		return nil, err
	}
	f.frame(end, top)
	return f, nil
}
