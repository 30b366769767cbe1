package eval

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// The size of a figure, in points, and the resolution of its PNG.
const (
	width, height, margin = 640, 340, 10
	dotsPerInch           = 144
)

// A figure is a plot with its legend beside it, where it can hide no curve.
type figure struct {
	plot   *plot.Plot
	legend plot.Legend
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func newFigure(title, x, y string) *figure {
	p := plot.New()
	p.Title.Text, p.Title.TextStyle.Font, p.Title.Padding = title, sans(13), margin
	p.X.Label.Text, p.Y.Label.Text = x, y
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Label.Padding, axis.Padding = sans(12), 6, 0
		axis.Tick.Label.Font, axis.Tick.Marker, axis.Tick.Length = sans(11), plot.TickerFunc(roundTicks), 4
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 0xd0}, color.Gray{Y: 0xd0}
	p.Add(grid)

	legend := plot.NewLegend()
	legend.TextStyle.Font, legend.ThumbnailWidth, legend.Padding = sans(11), 32, 6
	legend.Top, legend.Left, legend.YOffs = true, true, -3*margin
	return &figure{p, legend}
}

// roundTicks steps from 0 by 1, 2 or 5 times a power of ten.
func roundTicks(_, end float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10(end/8)))
	for _, factor := range []float64{2, 2.5, 2} {
		if end/step > 8.5 {
			step *= factor
		}
	}
	for i := 0.0; i*step <= end; i++ {
		ticks = append(ticks, plot.Tick{Value: i * step, Label: strconv.FormatFloat(i*step, 'f', -1, 32)})
	}
	return ticks
}

// add draws a line through the points, and a mark on each unless mark is nil.
func (f *figure) add(label string, points plotter.XYs, style draw.LineStyle, mark draw.GlyphDrawer) error {
	line, scatter, err := plotter.NewLinePoints(points)
	if err != nil {
		return err
	}
	line.LineStyle = style
	f.plot.Add(line)
	if mark == nil {
		f.legend.Add(label, line)
		return nil
	}
	scatter.GlyphStyle = draw.GlyphStyle{Color: style.Color, Radius: 3, Shape: mark}
	if style.Width < 1 {
		scatter.Radius = 5 // a faint line needs a mark that stands out
	}
	f.plot.Add(scatter)
	f.legend.Add(label, line, scatter)
	return nil
}

// frame makes both axes run from 0.
func (f *figure) frame(right, top float64) {
	f.plot.X.Min, f.plot.X.Max, f.plot.Y.Min, f.plot.Y.Max = 0, right, 0, top
}

func (f *figure) draw(canvas vg.CanvasSizer) {
	c := draw.New(canvas)
	c.SetColor(color.White) // or a dark page would show through
	c.Fill(c.Path())
	c = draw.Crop(c, margin, -margin, margin, -margin)
	side := f.legend.Rectangle(c).Size().X
	f.plot.Draw(draw.Crop(c, 0, -side-margin, 0, 0))
	f.legend.Draw(draw.Crop(c, c.Size().X-side, 0, 0, 0))
}

func (f *figure) svg() ([]byte, error) {
	canvas := vgsvg.New(width, height)
	f.draw(canvas)
	var out bytes.Buffer
	_, err := canvas.WriteTo(&out)
	// The font is not embedded, so name others that have its widths.
	return bytes.ReplaceAll(out.Bytes(), []byte("Liberation Sans"), []byte("Liberation Sans,Arial,Helvetica,sans-serif")), err
}

func (f *figure) png() ([]byte, error) {
	canvas := vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(dotsPerInch))
	f.draw(canvas)
	var out bytes.Buffer
	err := (&png.Encoder{CompressionLevel: png.BestCompression}).Encode(&out, paletted(canvas.Image()))
	return out.Bytes(), err
}

// paletted rounds img to tints of the figures' colours, which makes a far smaller file.
func paletted(img image.Image) *image.Paletted {
	const tints = 12
	palette := color.Palette{color.White}
	inks := []color.Color{color.Black}
	for _, s := range schemes {
		inks = append(inks, colours[s.name])
	}
	for _, ink := range inks {
		r, g, b, _ := ink.RGBA()
		for n := uint32(1); n <= tints; n++ {
			tint := func(c uint32) uint8 { return uint8(0xff - (0xff-c>>8)*n/tints) }
			palette = append(palette, color.RGBA{tint(r), tint(g), tint(b), 0xff})
		}
	}
	out := image.NewPaletted(img.Bounds(), palette)
	for y := range img.Bounds().Dy() {
		for x := range img.Bounds().Dx() {
			out.SetColorIndex(x, y, uint8(palette.Index(img.At(x, y)))) // white is first, and found at once
		}
	}
	return out
}
