package chart

import (
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// figure is a chart on its way to a canvas.
type figure struct {
	x, y        Axis
	plot        *plot.Plot
	legend      plot.Legend
	legendWidth vg.Length
	entries     []entry // those of the legend
}

// add covers the values, and keeps a function to paint them once the axes are known.
func (f *figure) add(paint func(pen), x []float64, ys ...[]float64) {
	f.x.cover(&f.plot.X, x...)
	for _, y := range ys {
		f.y.cover(&f.plot.Y, y...)
	}
	f.plot.Add(layer{f, paint})
}

// name adds an entry to the legend.
func (f *figure) name(name string, k key) {
	if name == "" {
		return
	}
	name = label(name, 40)
	f.legend.TextStyle.Font = sans(10)
	f.legend.Add(name, k)
	f.entries = append(f.entries, entry{name, k})
	f.legendWidth = max(f.legendWidth, f.legend.ThumbnailWidth+f.legend.TextStyle.Width(" "+name))
}

type layer struct {
	figure *figure
	paint  func(pen)
}

// Plot implements plot.Plotter.
func (l layer) Plot(c draw.Canvas, _ *plot.Plot) { l.paint(pen{c, l.figure}) }

// key is the sample of a series in the legend.
type key struct {
	fill  color.Color
	line  draw.LineStyle
	glyph draw.GlyphStyle
}

// Thumbnail implements plot.Thumbnailer.
func (k key) Thumbnail(c *draw.Canvas) {
	if k.fill != nil {
		c.SetColor(k.fill)
		c.Fill(c.Path())
	}
	if k.line.Width > 0 {
		c.StrokeLine2(k.line, c.Min.X, c.Center().Y, c.Max.X, c.Center().Y)
	}
	c.DrawGlyph(k.glyph, c.Center())
}

// pen draws in the units of the data, and within the axes.
type pen struct {
	draw.Canvas
	*figure
}

func (p pen) shows(x, y float64) bool { return p.x.shows(x) && p.y.shows(y) }

// at puts a value that is too low for a log axis on its edge, where bars start.
func (p pen) at(x, y float64) vg.Point {
	place := func(a Axis, drawn *plot.Axis, v float64) float64 {
		if a.Log && v < 1e-300 {
			return 0
		}
		return max(-1e6, min(1e6, drawn.Norm(v)))
	}
	return vg.Point{X: p.X(place(p.x, &p.plot.X, x)), Y: p.Y(place(p.y, &p.plot.Y, y))}
}

func (p pen) stroke(s draw.LineStyle, points ...vg.Point) {
	if len(points) > 1 {
		p.StrokeLines(s, p.ClipLinesXY(points)...)
	}
}

func (p pen) box(fill color.Color, a, b vg.Point) {
	p.FillPolygon(fill, p.ClipPolygonXY([]vg.Point{a, {X: a.X, Y: b.Y}, b, {X: b.X, Y: a.Y}}))
}

// spans reports whether an interval can be drawn. It may run off the foot of a log axis.
func (p pen) spans(x, low, high float64) bool { return p.shows(x, high) && (Axis{}).shows(low) }

func (p pen) errorBars(c color.Color, x, low, high []float64) {
	for i := range low {
		if p.spans(x[i], low[i], high[i]) {
			p.errorBar(c, p.at(x[i], low[i]), p.at(x[i], high[i]), vg.Point{X: 3})
		}
	}
}

// errorBar joins a and b, and caps each end with a stroke that reaches half to either side.
func (p pen) errorBar(c color.Color, a, b, half vg.Point) {
	s := draw.LineStyle{Color: c, Width: 1}
	p.stroke(s, a, b)
	p.stroke(s, a.Sub(half), a.Add(half))
	p.stroke(s, b.Sub(half), b.Add(half))
}

// runs calls visit with each longest range of indexes below n that are all ok.
func runs(n int, ok func(int) bool, visit func(from, to int)) {
	from := 0
	for i := range n + 1 {
		if i == n || !ok(i) {
			if i > from {
				visit(from, i)
			}
			from = i + 1
		}
	}
}
